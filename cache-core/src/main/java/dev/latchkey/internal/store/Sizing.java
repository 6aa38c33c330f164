package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.table.Table;

/**
 * How many buckets and segments suit a cache. The segments never change in number.
 *
 * @param policyBatch see {@link Settings#policyBatch}
 */
record Sizing(int minLength, int segments, int policyBatch, int lastEpoch) {
  /** A table this short is not worth shrinking. It has buckets for each of the most segments. */
  static final int SMALL_LENGTH = 256;

  /** A set of segments fits in a {@code long}. */
  static final int MAX_SEGMENTS = Long.SIZE;

  /** Eight for each processor make writers seldom meet. */
  private static final int SEGMENTS =
      Math.min(
          MAX_SEGMENTS, Integer.highestOneBit(16 * Runtime.getRuntime().availableProcessors() - 1));

  /** A cache has at most one segment for this many entries, since each costs as much as a few. */
  private static final int ENTRIES_PER_SEGMENT = 32;

  private static final int MIN_SEGMENTS = 4;

  /** The buckets that each segment starts with. */
  private static final int FIRST_BUCKETS = SMALL_LENGTH / MAX_SEGMENTS;

  static Sizing of(Settings<?, ?> settings) {
    long most =
        settings.maximum == UNSET || settings.weigher != null ? Long.MAX_VALUE : settings.maximum;
    int suited =
        Integer.highestOneBit(
            (int) Math.max(MIN_SEGMENTS, Math.min(SEGMENTS, most / ENTRIES_PER_SEGMENT)));
    int length = Table.lengthFor(Math.min(settings.initialCapacity, most));
    return settings.segments > 0
        ? new Sizing(
            Math.max(length, settings.segments),
            settings.segments,
            settings.policyBatch,
            settings.lastEpoch)
        : new Sizing(
            Math.max(length, FIRST_BUCKETS * suited),
            suited,
            settings.policyBatch,
            settings.lastEpoch);
  }

  int length(long nodes) {
    return Math.max(minLength, Table.lengthFor(nodes));
  }
}
