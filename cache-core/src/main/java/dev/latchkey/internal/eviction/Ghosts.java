package dev.latchkey.internal.eviction;

import dev.latchkey.internal.entry.Node;

/**
 * The scores of keys that are no longer in the cache. A key's hash picks a bucket, one {@code long}
 * with four records of a nine-bit fingerprint and a seven-bit mark. A new record replaces the
 * bucket's lowest score, so a scan wears away little of what is known about frequent keys.
 *
 * <p>Fewer than one in a hundred unknown keys matches another's fingerprint and borrows its score.
 */
final class Ghosts {
  private static final int RECORD_BITS = 16;
  private static final int RECORD_MASK = (1 << RECORD_BITS) - 1;
  private static final int RECORDS_PER_BUCKET = Long.SIZE / RECORD_BITS;

  /** One more than a node has, since a bucket is renewed only when a key happens to land in it. */
  private static final int MARK_BITS = Node.MARK_BITS + 1;

  private static final int MARK_MASK = (1 << MARK_BITS) - 1;
  private static final int FINGERPRINTS = (1 << (RECORD_BITS - MARK_BITS)) - 1;

  /** At two bytes each, half of the policy's memory. */
  private static final int RECORDS_PER_ENTRY = 2;

  private static final int MAX_EXTRA_RECORDS_PER_ENTRY = 8;

  /** Spares a tiny weighted cache, whose count of entries swings widely, from resizing. */
  private static final int MIN_BUCKETS = 32;

  private final Scores scores;
  private final int maxExtraRecords;
  private long[] buckets = {};

  Ghosts(Scores scores, int maxExtraRecords) {
    this.scores = scores;
    this.maxExtraRecords = maxExtraRecords;
  }

  /** Returns how many records there are beyond two for each of this many entries. */
  long extraRecords(long entries) {
    return Math.min(maxExtraRecords, entries * MAX_EXTRA_RECORDS_PER_ENTRY);
  }

  /** Returns the number of records that fit: none until the first {@link #fit}. */
  long capacity() {
    return (long) buckets.length * RECORDS_PER_BUCKET;
  }

  /** Starts afresh for this many entries, unless the size is about right. */
  void fit(int entries) {
    int wanted = bucketsFor(entries);
    int length = buckets.length;
    if (wanted > length + length / 2 || wanted < length - length / 3) {
      try {
        buckets = new long[wanted];
      } catch (OutOfMemoryError e) {
        // The old records still serve.
      }
    }
  }

  /** Like {@link #fit}, but never grows. */
  void trim(int entries) {
    if (bucketsFor(entries) < buckets.length) {
      fit(entries);
    }
  }

  /** Returns the score last recorded for a mixed hash, as it has faded, or {@link Scores#NONE}. */
  int get(long mixed) {
    long bucket = buckets.length == 0 ? 0 : buckets[index(mixed)];
    int fingerprint = fingerprint(mixed);
    for (int shift = 0; shift < Long.SIZE; shift += RECORD_BITS) {
      int record = (int) (bucket >>> shift) & RECORD_MASK;
      if (record >>> MARK_BITS == fingerprint) {
        return Math.max(Scores.NONE, scores.fromMark(record, MARK_BITS));
      }
    }
    return Scores.NONE;
  }

  /** Records a score, and clears the bucket's faded records before their marks can wrap. */
  void put(long mixed, int score) {
    if (buckets.length == 0) {
      return;
    }
    int index = index(mixed);
    int fingerprint = fingerprint(mixed);
    long bucket = buckets[index];
    int target = 0;
    int lowest = Integer.MAX_VALUE;
    for (int shift = 0; shift < Long.SIZE; shift += RECORD_BITS) {
      int record = (int) (bucket >>> shift) & RECORD_MASK;
      int worth = scores.fromMark(record, MARK_BITS);
      if (record >>> MARK_BITS == fingerprint) {
        worth = Integer.MIN_VALUE;
      } else if (record == 0 || worth < Scores.MIN) {
        bucket &= ~((long) RECORD_MASK << shift);
        worth = Scores.NONE;
      }
      if (worth < lowest) {
        lowest = worth;
        target = shift;
      }
    }
    long record = (long) fingerprint << MARK_BITS | (scores.toMark(score) & MARK_MASK);
    buckets[index] = (bucket & ~((long) RECORD_MASK << target)) | record << target;
  }

  private int bucketsFor(long entries) {
    long extra = extraRecords(entries);
    return (int) Math.max(MIN_BUCKETS, (entries * RECORDS_PER_ENTRY + extra) / RECORDS_PER_BUCKET);
  }

  private int index(long mixed) {
    return (int) (((mixed >>> Integer.SIZE) * buckets.length) >>> Integer.SIZE);
  }

  /** Never 0, which stands for an empty record. */
  private static int fingerprint(long mixed) {
    return 1 + ((((int) mixed & 0xFFFF) * FINGERPRINTS) >>> 16);
  }
}
