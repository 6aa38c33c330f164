package dev.latchkey;

import static java.util.Objects.requireNonNull;

import java.util.concurrent.atomic.LongAdder;

/** A thread-safe {@link StatsCounter}, to share among caches or to delegate to. */
public final class ConcurrentStatsCounter implements StatsCounter {
  private final LongAdder hits = new LongAdder();
  private final LongAdder misses = new LongAdder();
  private final LongAdder loadSuccesses = new LongAdder();
  private final LongAdder loadFailures = new LongAdder();
  private final LongAdder loadNanos = new LongAdder();
  private final LongAdder evictions = new LongAdder();
  private final LongAdder evictionWeight = new LongAdder();

  /** Creates a counter with every count at zero. */
  public ConcurrentStatsCounter() {}

  @Override
  public void recordHits(int count) {
    hits.add(count);
  }

  @Override
  public void recordMisses(int count) {
    misses.add(count);
  }

  @Override
  public void recordLoadSuccess(long loadTime) {
    loadSuccesses.increment();
    loadNanos.add(loadTime);
  }

  @Override
  public void recordLoadFailure(long loadTime) {
    loadFailures.increment();
    loadNanos.add(loadTime);
  }

  @Override
  public void recordEviction(int weight, RemovalCause cause) {
    requireNonNull(cause, "cause");
    evictions.increment();
    evictionWeight.add(weight);
  }

  @Override
  public CacheStats snapshot() {
    return CacheStats.of(
        sum(hits),
        sum(misses),
        sum(loadSuccesses),
        sum(loadFailures),
        sum(loadNanos),
        sum(evictions),
        sum(evictionWeight));
  }

  /** Adds the present counts of {@code other} to these. */
  public void incrementBy(StatsCounter other) {
    CacheStats stats = requireNonNull(other, "other").snapshot();
    hits.add(stats.hitCount());
    misses.add(stats.missCount());
    loadSuccesses.add(stats.loadSuccessCount());
    loadFailures.add(stats.loadFailureCount());
    loadNanos.add(stats.totalLoadTime());
    evictions.add(stats.evictionCount());
    evictionWeight.add(stats.evictionWeight());
  }

  @Override
  public String toString() {
    return snapshot().toString();
  }

  /** A sum that has overflowed reads as the largest there is. */
  private static long sum(LongAdder adder) {
    long sum = adder.sum();
    return sum < 0 ? Long.MAX_VALUE : sum;
  }
}
