package dev.latchkey;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.tasks.SparseLog;
import java.util.function.Supplier;

/**
 * Receives a cache's statistics as they happen, for {@link Latchkey#recordStats(Supplier)}. Many
 * threads call it at once, on every lookup, so it must be thread-safe and quick.
 */
public interface StatsCounter {
  /** Counts lookups that found a value. */
  void recordHits(int count);

  /** Counts lookups that found none, whether they then loaded, waited or returned null. */
  void recordMisses(int count);

  /** Counts a load that gave a value after {@code loadTime} nanoseconds. */
  void recordLoadSuccess(long loadTime);

  /** Counts a load that failed or gave null after {@code loadTime} nanoseconds. */
  void recordLoadFailure(long loadTime);

  /** Counts a value that the cache removed of its own accord. */
  void recordEviction(int weight, RemovalCause cause);

  /** Returns the counts so far; see {@link CacheStats#of}. */
  CacheStats snapshot();

  /** Returns a counter that counts nothing. */
  static StatsCounter disabledStatsCounter() {
    return DisabledStatsCounter.INSTANCE;
  }

  /** Returns a counter that logs what {@code statsCounter} throws, instead of passing it on. */
  static StatsCounter guardedStatsCounter(StatsCounter statsCounter) {
    return requireNonNull(statsCounter, "statsCounter") instanceof GuardedStatsCounter
        ? statsCounter
        : new GuardedStatsCounter(new SparseLog(), statsCounter);
  }
}
