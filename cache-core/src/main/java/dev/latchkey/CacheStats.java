package dev.latchkey;

import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Counts;
import java.util.Map;

/**
 * An immutable copy of a cache's statistics, from {@link Cache#stats}. Reading it never waits, and
 * runs no user code.
 *
 * <p>Counts only grow, and are exact once the cache is quiet. {@link #activeLoads} and {@link
 * #waitingCallers} are gauges instead: they say what was happening when the copy was made. To
 * measure an interval, subtract the earlier copy with {@link #minus}.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 */
public interface CacheStats {
  /**
   * Returns statistics with these counts and zero for the others. The evictions count as {@link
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

  /** Returns statistics in which every figure is zero. */
  static CacheStats empty() {
    return Counts.EMPTY;
  }

  private static long notNegative(long count, String name) {
    Arguments.notNegative(count, name);
    return count;
  }

  /** Returns the lookups answered by a value, or by a remembered absence. */
  long hitCount();

  /** Returns the lookups that did not hit, including those that shared another caller's load. */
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

  /**
   * Returns the callers whose wait timed out, plus the loads that exceeded {@link
   * Latchkey#loadTimeout}.
   */
  long timeoutCount();

  /** Returns the refreshes that ended, well or badly. */
  long refreshCount();

  /** Returns the refreshes that threw, timed out or were refused. */
  long refreshFailureCount();

  /** Returns the lookups answered by an expired value under {@link Latchkey#staleIfError}. */
  long staleServedCount();

  /** Returns the loads and refreshes that a write or an invalidation beat. */
  long overtakenCount();

  /** Returns the loader calls that were running when this copy was made. */
  long activeLoads();

  /**
   * Returns the callers that were waiting for a load, a refresh or a key lock when this copy was
   * made.
   */
  long waitingCallers();

  /**
   * Returns the counts since {@code earlier}, none below zero. {@link #activeLoads} and {@link
   * #waitingCallers} are not subtracted, and stay as they are here.
   */
  CacheStats minus(CacheStats earlier);

  /** Returns the sum of each figure, as for two caches. Sums stop at {@link Long#MAX_VALUE}. */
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
