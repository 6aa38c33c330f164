package dev.latchkey;

/**
 * An immutable record of a cache's statistics. Counts only grow, and are exact once the cache is
 * quiet. This interface is not meant to be implemented elsewhere, and may gain methods.
 */
public interface CacheStats {
  /** Returns the lookups answered by a value, or by a remembered absence. */
  long hitCount();

  /** Returns the other lookups, including those that shared another caller's load. */
  long missCount();

  /** Returns the explicit writes of a value. Loads and refreshes are not among them. */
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

  /** Returns hits plus misses. */
  default long requestCount() {
    return hitCount() + missCount();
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
    return loadSuccessCount() + loadFailureCount();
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
    return removalCount(RemovalCause.SIZE) + removalCount(RemovalCause.EXPIRED);
  }
}
