package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.RemovalCause;
import com.github.benmanes.caffeine.cache.stats.CacheStats;
import com.github.benmanes.caffeine.cache.stats.StatsCounter;

/** One of Caffeine's counters as Latchkey's. */
record StatsCounterView(StatsCounter counter) implements dev.latchkey.StatsCounter {
  @Override
  public void recordHits(int count) {
    counter.recordHits(count);
  }

  @Override
  public void recordMisses(int count) {
    counter.recordMisses(count);
  }

  @Override
  public void recordLoadSuccess(long loadTime) {
    counter.recordLoadSuccess(loadTime);
  }

  @Override
  public void recordLoadFailure(long loadTime) {
    counter.recordLoadFailure(loadTime);
  }

  @Override
  public void recordEviction(int weight, dev.latchkey.RemovalCause cause) {
    counter.recordEviction(
        weight,
        switch (cause) {
          case EXPLICIT -> RemovalCause.EXPLICIT;
          case REPLACED -> RemovalCause.REPLACED;
          case EXPIRED -> RemovalCause.EXPIRED;
          case SIZE -> RemovalCause.SIZE;
        });
  }

  @Override
  public dev.latchkey.CacheStats snapshot() {
    CacheStats stats = counter.snapshot();
    return dev.latchkey.CacheStats.of(
        stats.hitCount(),
        stats.missCount(),
        stats.loadSuccessCount(),
        stats.loadFailureCount(),
        stats.totalLoadTime(),
        stats.evictionCount(),
        stats.evictionWeight());
  }
}
