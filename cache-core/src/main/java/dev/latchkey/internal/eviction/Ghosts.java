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

  /** The lowest bit of each record. */
  private static final long EACH = 0x0001_0001_0001_0001L;

  /** The records' numbers, counted down, so that the first wins a tie. */
  private static final long NUMBERS = 0x0000_0001_0002_0003L;

  private static final int NUMBER_BITS = 2;

  /** How far below the highest score a record has faded away. */
  private static final int FADED = Scores.MAX - Scores.NONE;

  /** At two bytes each, half of the policy's memory. */
  private static final int RECORDS_PER_ENTRY = 2;

  private static final int MAX_EXTRA_RECORDS_PER_ENTRY = 8;

  /** The extra records grow with the entries, by one and a half for each, up to this factor. */
  private static final int MAX_EXTRA_GROWTH = 16;

  /** Spares a tiny weighted cache, whose count of entries swings widely, from resizing. */
  private static final int MIN_BUCKETS = 32;

  private final Scores scores;
  private final int extraRecords;
  private long[] buckets = {};

  Ghosts(Scores scores, int extraRecords) {
    this.scores = scores;
    this.extraRecords = extraRecords;
  }

  /** Returns how many records there are beyond two for each of this many entries. */
  long extraRecords(long entries) {
    long wanted =
        Math.max(
            extraRecords, Math.min(entries + entries / 2, (long) MAX_EXTRA_GROWTH * extraRecords));
    return Math.min(wanted, entries * MAX_EXTRA_RECORDS_PER_ENTRY);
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
    long match = withFingerprint(bucket, fingerprint(mixed));
    return match == 0
        ? Scores.NONE
        : Math.max(
            Scores.NONE,
            scores.fromMark((int) (bucket >>> Long.numberOfTrailingZeros(match)), MARK_BITS));
  }

  /**
   * Records a score, and clears the bucket's faded records before their marks can wrap. It works on
   * all four records at once, since a processor could predict no branch on them.
   */
  void put(long mixed, int score) {
    if (buckets.length == 0) {
      return;
    }
    int index = index(mixed);
    int fingerprint = fingerprint(mixed);
    long bucket = buckets[index];
    // How far each record's score is below the highest. The top bit keeps a borrow in its record.
    long top = (scores.toMark(Scores.MAX) & MARK_MASK) | (1 << MARK_BITS);
    long ages = (top * EACH - (bucket & (MARK_MASK * EACH))) & (MARK_MASK * EACH);
    long faded = ((ages + ((1 << MARK_BITS) - FADED) * EACH) >>> MARK_BITS) & EACH;
    long free = faded | withFingerprint(bucket, 0);
    long kept = ~(free * RECORD_MASK);
    // The key's own record goes first, then a free one, then the oldest.
    long ranks =
        (ages & kept) | (free * FADED) | (withFingerprint(bucket, fingerprint) << MARK_BITS);
    long numbered = (ranks << NUMBER_BITS) | NUMBERS;
    int best = 0;
    for (int shift = 0; shift < Long.SIZE; shift += RECORD_BITS) {
      best = Math.max(best, (int) (numbered >>> shift) & RECORD_MASK);
    }
    int target = (~best & (RECORDS_PER_BUCKET - 1)) * RECORD_BITS;
    long record = (long) fingerprint << MARK_BITS | (scores.toMark(score) & MARK_MASK);
    buckets[index] = (bucket & kept & ~((long) RECORD_MASK << target)) | record << target;
  }

  /** Returns the lowest bit of each record that has this fingerprint. */
  private static long withFingerprint(long bucket, int fingerprint) {
    long differences = ((bucket >>> MARK_BITS) & (FINGERPRINTS * EACH)) ^ (fingerprint * EACH);
    return ~((differences + FINGERPRINTS * EACH) >>> (RECORD_BITS - MARK_BITS)) & EACH;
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
