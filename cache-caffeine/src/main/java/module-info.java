import org.jspecify.annotations.NullMarked;

/** A Latchkey cache behind Caffeine's interfaces. */
@NullMarked
module dev.latchkey.caffeine {
  requires transitive com.github.benmanes.caffeine;
  requires transitive dev.latchkey;

  exports dev.latchkey.caffeine;
}
