package dev.latchkey;

import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Counts;
import java.util.Map;

/**
 * An immutable record of a cache's statistics. Counts only grow, and are exact once the cache is
 * quiet. This interface is not meant to be implemented elsewhere, and may gain methods.
 */
public interface CacheStats {
  /**
   * Returns a record with these counts and zero for the others. The evictions count as {@link
   * RemovalCause#SIZE}.
   *
   * @throws IllegalArgumentException if a count is negative
   */
  static CacheStats of(
      long hitCount,
      long missCount,
      long loadSuccessCount,
      long loadFailureCount,
      long totalLoadTime,
      long evictionCount,
      long evictionWeight) {
    return new Counts(
        Map.of(
            Counter.HITS, notNegative(hitCount, "hitCount"),
            Counter.MISSES, notNegative(missCount, "missCount"),
            Counter.LOAD_SUCCESSES, notNegative(loadSuccessCount, "loadSuccessCount"),
            Counter.LOAD_FAILURES, notNegative(loadFailureCount, "loadFailureCount"),
            Counter.LOAD_NANOS, notNegative(totalLoadTime, "totalLoadTime"),
            Counter.EVICTED, notNegative(evictionCount, "evictionCount"),
            Counter.EVICTION_WEIGHT, notNegative(evictionWeight, "evictionWeight")));
  }

  /** Returns a record in which every count is zero. */
  static CacheStats empty() {
    return Counts.EMPTY;
  }

  private static long notNegative(long count, String name) {
    Arguments.notNegative(count, name);
    return count;
  }

  /** Returns the lookups answered by a value, or by a remembered absence. */
  long hitCount();

  /** Returns the other lookups, including those that shared another caller's load. */
  long missCount();

  /**
   * Returns the values stored by writes, {@code compute} and fills. Loads and refreshes are not
   * among them.
   */
  long putCount();

  /** Returns the loads and refreshes that gave a value. A bulk call counts once. */
  long loadSuccessCount();

  /** Returns the loads and refreshes that threw, timed out or, as in Caffeine, gave null. */
  long loadFailureCount();

  /** Returns the nanoseconds that the counted loads and refreshes took, by the cache's ticker. */
  long totalLoadTime();

  /** Returns the values that left for the given cause. */
  long removalCount(RemovalCause cause);

  /** Returns the total weight of the values that were evicted or expired. */
  long evictionWeight();

  /** Returns the misses that shared a load already under way. */
  long coalescedCount();

  /** Returns the callers whose wait timed out, plus the loads that passed {@code loadTimeout}. */
  long timeoutCount();

  /** Returns the refreshes that ended, well or badly. */
  long refreshCount();

  /** Returns the refreshes that threw, timed out or were refused. */
  long refreshFailureCount();

  /** Returns the lookups answered by an expired value under {@code staleIfError}. */
  long staleServedCount();

  /** Returns the loads and refreshes that a write or an invalidation beat. */
  long overtakenCount();

  /** Returns the loader calls that are running now. Unlike the counts, this falls again. */
  long activeLoads();

  /** Returns the callers that are waiting now for a load, a refresh or a key lock. */
  long waitingCallers();

  /** Returns the counts since {@code earlier}, none below zero, with this record's two levels. */
  CacheStats minus(CacheStats earlier);

  /** Returns the sum of both records, as for two caches. Sums stop at {@link Long#MAX_VALUE}. */
  default CacheStats plus(CacheStats other) {
    return Counts.sum(this, other);
  }

  /** Returns hits plus misses. */
  default long requestCount() {
    return Counts.sum(hitCount(), missCount());
  }

  /** Returns the share of lookups that hit, or 1 if there were none. */
  default double hitRate() {
    return requestCount() == 0 ? 1 : (double) hitCount() / requestCount();
  }

  /** Returns the share of lookups that missed, or 0 if there were none. */
  default double missRate() {
    return requestCount() == 0 ? 0 : (double) missCount() / requestCount();
  }

  /** Returns successful plus failed loads. */
  default long loadCount() {
    return Counts.sum(loadSuccessCount(), loadFailureCount());
  }

  /** Returns the share of loads that failed, or 0 if there were none. */
  default double loadFailureRate() {
    return loadCount() == 0 ? 0 : (double) loadFailureCount() / loadCount();
  }

  /** Returns the mean nanoseconds of a load, or 0 if there were none. */
  default double averageLoadPenalty() {
    return loadCount() == 0 ? 0 : (double) totalLoadTime() / loadCount();
  }

  /** Returns the values that were evicted or expired. */
  default long evictionCount() {
    return Counts.sum(removalCount(RemovalCause.SIZE), removalCount(RemovalCause.EXPIRED));
  }
}
