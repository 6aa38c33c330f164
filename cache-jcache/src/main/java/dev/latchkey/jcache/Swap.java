package dev.latchkey.jcache;

import org.jspecify.annotations.Nullable;

/** A write or a removal that depends on the present value, and on nothing else. */
final class Swap<K, V> extends Edit<K, V> {
  /** What a swap may expect to find, besides a value that equals a given one. */
  enum Expect {
    ANYTHING,
    NOTHING,
    ANY_VALUE
  }

  private final Object expected;
  private final @Nullable V replacement;

  /** A null replacement removes. */
  Swap(K key, Object expected, @Nullable V replacement) {
    super(key);
    this.expected = expected;
    this.replacement = replacement;
  }

  @Override
  void decide() {
    if (matches()) {
      value = replacement;
      action = replacement == null ? Action.REMOVE : Action.WRITE;
    } else if (found != null && expected != Expect.NOTHING) {
      action = Action.READ;
    }
  }

  @Override
  boolean isDerived() {
    return found != null && expected != Expect.ANYTHING;
  }

  private boolean matches() {
    if (expected instanceof Expect expect) {
      return expect == Expect.ANYTHING || (expect == Expect.NOTHING) == (found == null);
    }
    return expected.equals(found);
  }

  boolean succeeded() {
    return action == Action.WRITE || action == Action.REMOVE;
  }
}
