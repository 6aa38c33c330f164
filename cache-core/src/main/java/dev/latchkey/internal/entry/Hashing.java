package dev.latchkey.internal.entry;

import static java.util.Objects.requireNonNull;

/** Turns a key's hash code into the hash that picks its bucket and segment. */
public final class Hashing {
  /** Multiplying by this leaves well-mixed high bits. */
  public static final int GOLDEN_RATIO = 0x9E3779B9;

  private Hashing() {}

  /** Checks a key and returns its hash. Runs user code. */
  public static int of(Object key) {
    return spread(requireNonNull(key, "key").hashCode());
  }

  /** As above, for a cache that may compare its keys by identity. */
  public static int of(Object key, boolean byIdentity) {
    return byIdentity ? spread(System.identityHashCode(requireNonNull(key, "key"))) : of(key);
  }

  /**
   * Returns a non-negative hash whose low byte depends on every bit of {@code hashCode}, so that
   * segments fill evenly whatever the keys' stride. The other bits are barely stirred, on purpose:
   * a dense range of integers then fills the table with no collision at all.
   */
  public static int spread(int hashCode) {
    int folded = hashCode ^ (hashCode >>> 16);
    return (folded ^ (((hashCode >>> 8) * GOLDEN_RATIO) >>> 24)) & Integer.MAX_VALUE;
  }
}
