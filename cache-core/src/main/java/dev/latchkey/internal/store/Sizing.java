package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.table.Table;

/**
 * How many buckets and segments suit a cache of some size.
 *
 * <p>More segments let more writers work at once. But each has its own eviction policy, which needs
 * many entries to learn from, so a cache starts with one segment and gains more as it grows.
 */
record Sizing(
    int minLength,
    int minSegments,
    int maxSegments,
    int entriesPerSegment,
    boolean weighted,
    int lastEpoch) {
  /** The fewest entries for each segment of an unbounded cache, where one costs only memory. */
  private static final int ENTRIES_PER_LOCK = 64;

  /**
   * A cache bounded by count splits for this many times its size, and so seldom, and while small.
   */
  private static final int FORESIGHT = 8;

  /**
   * An unbounded cache with more room has all its segments at once: a split visits every bucket.
   */
  private static final int LARGE_CAPACITY = 1 << 16;

  /** A table this short is not worth shrinking. It has a bucket for each of the most segments. */
  static final int SMALL_LENGTH = 256;

  static Sizing of(Settings<?, ?> settings) {
    boolean weighted = settings.weigher != null;
    long capacity =
        settings.maximum == UNSET || weighted
            ? settings.initialCapacity
            : Math.min(settings.initialCapacity, settings.maximum);
    int maxSegments = Math.max(settings.minSegments, settings.maxSegments);
    return new Sizing(
        Table.lengthFor(capacity),
        settings.maximum == UNSET && capacity > LARGE_CAPACITY ? maxSegments : settings.minSegments,
        maxSegments,
        settings.entriesPerSegment,
        weighted,
        settings.lastEpoch);
  }

  int length(long nodes) {
    return Math.max(minLength, Table.lengthFor(nodes));
  }

  int segments(long nodes, long maximum) {
    long wanted =
        maximum == UNSET
            ? nodes / ENTRIES_PER_LOCK
            : (weighted ? nodes : Math.min(maximum, FORESIGHT * nodes)) / entriesPerSegment;
    return Integer.highestOneBit((int) Math.max(minSegments, Math.min(maxSegments, wanted)));
  }
}
