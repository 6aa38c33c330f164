package dev.latchkey.internal.policy;

import dev.latchkey.internal.entry.Node;
import org.jspecify.annotations.Nullable;

/**
 * The scores of keys that are no longer in the cache. A key's hash picks a bucket, one {@code long}
 * with four records of a nine-bit fingerprint and a seven-bit mark. A new record replaces the
 * bucket's lowest score, so a scan wears away little of what is known about frequent keys.
 *
 * <p>Fewer than one in a hundred unknown keys matches another's fingerprint and borrows its score.
 */
final class History {
  private static final int RECORD_BITS = 16;
  private static final int RECORD_MASK = (1 << RECORD_BITS) - 1;
  private static final int RECORDS_PER_BUCKET = Long.SIZE / RECORD_BITS;

  /** One more than a node has, since a bucket is renewed only when a key happens to land in it. */
  private static final int MARK_BITS = Node.MARK_BITS + 1;

  private static final int MARK_MASK = (1 << MARK_BITS) - 1;
  private static final int FINGERPRINTS = (1 << (RECORD_BITS - MARK_BITS)) - 1;

  /** At two bytes each, half of the policy's memory. */
  private static final int RECORDS_PER_ENTRY = 2;

  /** A small cache sees keys return after many times its size, and can afford to remember them. */
  private static final int EXTRA_RECORDS = 2048;

  private static final int MAX_EXTRA_RECORDS_PER_ENTRY = 8;

  /** Spares a tiny weighted cache, whose count of entries swings widely, from resizing. */
  private static final int MIN_BUCKETS = 32;

  /** Pages of 16 kB, each made on first use, so that no call has to clear a large array. */
  private static final int PAGE_BITS = 11;

  private static final int PAGE_SIZE = 1 << PAGE_BITS;

  private final Scores scores;
  private long[] @Nullable [] pages = new long[0][];
  private int buckets;

  History(Scores scores) {
    this.scores = scores;
  }

  /** Returns the number of records that fit: none until the first {@link #fit}. */
  long capacity() {
    return (long) buckets * RECORDS_PER_BUCKET;
  }

  /** Starts afresh for a shard of this many entries, unless the size is about right. */
  void fit(int entries) {
    int wanted = bucketsFor(entries);
    if (wanted > buckets + buckets / 2 || wanted < buckets - buckets / 3) {
      pages = new long[(wanted + PAGE_SIZE - 1) >>> PAGE_BITS][];
      buckets = wanted;
    }
  }

  /** Like {@link #fit}, but never grows. */
  void trim(int entries) {
    if (bucketsFor(entries) < buckets) {
      fit(entries);
    }
  }

  /** Returns the score last recorded for a mixed hash, as it has faded, or {@link Scores#NONE}. */
  int get(long mixed) {
    int index = index(mixed);
    long[] page = buckets == 0 ? null : pages[index >>> PAGE_BITS];
    if (page != null) {
      long bucket = page[index & (PAGE_SIZE - 1)];
      int fingerprint = fingerprint(mixed);
      for (int shift = 0; shift < Long.SIZE; shift += RECORD_BITS) {
        int record = (int) (bucket >>> shift) & RECORD_MASK;
        if (record >>> MARK_BITS == fingerprint) {
          return Math.max(Scores.NONE, scores.fromMark(record, MARK_BITS));
        }
      }
    }
    return Scores.NONE;
  }

  /** Returns some bits of the bucket for a mixed hash, without a branch that depends on them. */
  int peek(long mixed) {
    int index = index(mixed);
    long[] page = buckets == 0 ? null : pages[index >>> PAGE_BITS];
    return page == null ? 0 : (int) page[index & (PAGE_SIZE - 1)];
  }

  /** Records a score, and clears the bucket's faded records before their marks can wrap. */
  void put(long mixed, int score) {
    if (buckets == 0) {
      return;
    }
    int index = index(mixed);
    int fingerprint = fingerprint(mixed);
    long[] page = open(index >>> PAGE_BITS);
    long bucket = page[index & (PAGE_SIZE - 1)];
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
    page[index & (PAGE_SIZE - 1)] = (bucket & ~((long) RECORD_MASK << target)) | record << target;
  }

  /** Checks that no bucket has two records of one fingerprint. */
  void checkInvariants() {
    for (long[] page : pages) {
      for (int i = 0; page != null && i < page.length; i++) {
        for (long rest = page[i]; rest != 0; rest >>>= RECORD_BITS) {
          long fingerprint = (rest & RECORD_MASK) >>> MARK_BITS;
          for (long other = rest >>> RECORD_BITS; other != 0; other >>>= RECORD_BITS) {
            if (fingerprint != 0 && (other & RECORD_MASK) >>> MARK_BITS == fingerprint) {
              throw new IllegalStateException("a key twice in " + Long.toHexString(page[i]));
            }
          }
        }
      }
    }
  }

  private long[] open(int number) {
    long[] page = pages[number];
    if (page == null) {
      page = new long[Math.min(PAGE_SIZE, buckets - (number << PAGE_BITS))];
      pages[number] = page;
    }
    return page;
  }

  private static int bucketsFor(long entries) {
    long extra = Math.min(EXTRA_RECORDS, entries * MAX_EXTRA_RECORDS_PER_ENTRY);
    return (int) Math.max(MIN_BUCKETS, (entries * RECORDS_PER_ENTRY + extra) / RECORDS_PER_BUCKET);
  }

  private int index(long mixed) {
    return (int) (((mixed >>> Integer.SIZE) * buckets) >>> Integer.SIZE);
  }

  /** Never 0, which stands for an empty record. */
  private static int fingerprint(long mixed) {
    return 1 + ((((int) mixed & 0xFFFF) * FINGERPRINTS) >>> 16);
  }
}
