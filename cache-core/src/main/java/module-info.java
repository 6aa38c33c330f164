import org.jspecify.annotations.NullMarked;

/** A thread-safe in-process cache, and the locks it is built on. */
@NullMarked
@SuppressWarnings("requires-automatic") // Micrometer names its module only in its manifest.
module dev.latchkey {
  requires transitive org.jspecify;
  requires static micrometer.core;

  exports dev.latchkey;
  exports dev.latchkey.lock;
  exports dev.latchkey.micrometer;
}
