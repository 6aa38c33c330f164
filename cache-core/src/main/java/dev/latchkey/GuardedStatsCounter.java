package dev.latchkey;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.tasks.SparseLog;

/** See {@link StatsCounter#guardedStatsCounter}. It runs on every hit, so it allocates nothing. */
record GuardedStatsCounter(SparseLog log, StatsCounter counter) implements StatsCounter {
  @Override
  public void recordHits(int count) {
    try {
      counter.recordHits(count);
    } catch (Throwable t) {
      report(t);
    }
  }

  @Override
  public void recordMisses(int count) {
    try {
      counter.recordMisses(count);
    } catch (Throwable t) {
      report(t);
    }
  }

  @Override
  public void recordLoadSuccess(long loadTime) {
    try {
      counter.recordLoadSuccess(loadTime);
    } catch (Throwable t) {
      report(t);
    }
  }

  @Override
  public void recordLoadFailure(long loadTime) {
    try {
      counter.recordLoadFailure(loadTime);
    } catch (Throwable t) {
      report(t);
    }
  }

  @Override
  public void recordEviction(int weight, RemovalCause cause) {
    try {
      counter.recordEviction(weight, cause);
    } catch (Throwable t) {
      report(t);
    }
  }

  @Override
  public CacheStats snapshot() {
    try {
      return requireNonNull(counter.snapshot(), "the stats counter's snapshot is null");
    } catch (Throwable t) {
      report(t);
      return CacheStats.empty();
    }
  }

  private void report(Throwable failure) {
    log.warn("The stats counter failed", failure);
  }
}
