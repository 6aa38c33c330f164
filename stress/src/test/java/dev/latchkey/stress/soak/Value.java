package dev.latchkey.stress.soak;

import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** A value that carries its own history, so that the soak keeps no record that grows. */
final class Value {
  static final int TAGS = 4;
  static final long NEVER = Long.MAX_VALUE;

  final Key key;
  final int weight = Key.random(50) == 0 ? Key.random(2) * 5_000 : 1 + Key.random(8);
  final int tag;

  /** Whether, where lifetimes differ by value, its own is short and no read prolongs it. */
  final boolean brief = Key.random(4) == 0;

  /** When it was made. The values of one step share this. */
  final long born;

  /** When its loader began, or its last write returned. */
  final AtomicLong asOf;

  /** Writes of it that have not returned, and so may yet take effect. */
  final AtomicInteger writers = new AtomicInteger();

  final AtomicInteger state = new AtomicInteger();
  volatile boolean written;
  volatile long reportedAt = NEVER;
  volatile boolean noticed;
  final AtomicBoolean closed = new AtomicBoolean();

  Value(Key key, long born) {
    this.key = key;
    this.born = born;
    this.asOf = new AtomicLong(born);
    this.tag = key.isCommon() ? Key.random(TAGS + 1) : key.isPageOrPart() ? key.id() % TAGS : TAGS;
  }

  Set<String> tags() {
    return tag == TAGS ? Set.of() : Set.of(Integer.toString(tag));
  }

  /** Returns the latest moment whose truth the cache may take this value for. */
  long freshness() {
    return writers.get() > 0 ? NEVER : asOf.get();
  }

  @Override
  public String toString() {
    return "%s (%s, born %d, as of %s, tag %d)"
        .formatted(key, written ? "written" : "loaded", born, asOf, tag);
  }
}
