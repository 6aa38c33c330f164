import org.jspecify.annotations.NullMarked;

/** A thread-safe in-process cache, and the locks it is built on. */
@NullMarked
module dev.latchkey {
  requires transitive org.jspecify;

  exports dev.latchkey;
  exports dev.latchkey.lock;
}
