package dev.latchkey.internal.stats;

import static java.util.Objects.requireNonNull;

import dev.latchkey.CacheStats;
import dev.latchkey.RemovalCause;
import java.util.Collections;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.ToLongFunction;

/** The counters at one moment. One that is left out is zero. */
public record Counts(Map<Counter, Long> values) implements CacheStats {
  public static final CacheStats EMPTY = new Counts(Map.of());

  public Counts {
    Map<Counter, Long> all = new EnumMap<>(Counter.class);
    for (Counter counter : Counter.values()) {
      all.put(counter, values.getOrDefault(counter, 0L));
    }
    values = Collections.unmodifiableMap(all);
  }

  /** Adds two records, counter by counter. */
  public static CacheStats sum(CacheStats one, CacheStats other) {
    requireNonNull(other, "other");
    return of(counter -> sum(read(one, counter), read(other, counter)));
  }

  /** Adds two counts, stopping at {@link Long#MAX_VALUE}. */
  public static long sum(long one, long other) {
    return one + other < 0 ? Long.MAX_VALUE : one + other;
  }

  /** Returns what a user's counter has recorded, with the cache's own figures for the rest. */
  public static CacheStats overlay(CacheStats recorded, CacheStats own) {
    return of(
        counter ->
            switch (counter) {
              case HITS, MISSES, LOAD_SUCCESSES, LOAD_FAILURES, LOAD_NANOS, EVICTION_WEIGHT ->
                  read(recorded, counter);
              // A user's counter has one figure for both causes, which the cache's own divide.
              case EXPIRED -> Math.min(read(own, counter), recorded.evictionCount());
              case EVICTED -> Math.max(0, recorded.evictionCount() - read(own, Counter.EXPIRED));
              default -> read(own, counter);
            });
  }

  private static Counts of(ToLongFunction<Counter> count) {
    Map<Counter, Long> values = new EnumMap<>(Counter.class);
    for (Counter counter : Counter.values()) {
      values.put(counter, count.applyAsLong(counter));
    }
    return new Counts(values);
  }

  private static long read(CacheStats stats, Counter counter) {
    if (stats instanceof Counts counts) {
      return counts.get(counter);
    }
    throw new IllegalArgumentException(
        "the statistics come from neither Cache.stats() nor CacheStats.of: " + stats.getClass());
  }

  @Override
  public long hitCount() {
    return get(Counter.HITS);
  }

  @Override
  public long missCount() {
    return get(Counter.MISSES);
  }

  @Override
  public long putCount() {
    return get(Counter.PUTS);
  }

  @Override
  public long loadSuccessCount() {
    return get(Counter.LOAD_SUCCESSES);
  }

  @Override
  public long loadFailureCount() {
    return get(Counter.LOAD_FAILURES);
  }

  @Override
  public long totalLoadTime() {
    return get(Counter.LOAD_NANOS);
  }

  @Override
  public long evictionWeight() {
    return get(Counter.EVICTION_WEIGHT);
  }

  @Override
  public long coalescedCount() {
    return get(Counter.COALESCED);
  }

  @Override
  public long timeoutCount() {
    return get(Counter.TIMEOUTS);
  }

  @Override
  public long refreshCount() {
    return get(Counter.REFRESHES);
  }

  @Override
  public long refreshFailureCount() {
    return get(Counter.REFRESH_FAILURES);
  }

  @Override
  public long staleServedCount() {
    return get(Counter.STALE_SERVED);
  }

  @Override
  public long overtakenCount() {
    return get(Counter.BEATEN);
  }

  @Override
  public long activeLoads() {
    return get(Counter.ACTIVE_LOADS);
  }

  @Override
  public long waitingCallers() {
    return get(Counter.WAITING_CALLERS);
  }

  @Override
  public long removalCount(RemovalCause cause) {
    return get(Counter.of(requireNonNull(cause, "cause")));
  }

  @Override
  public CacheStats minus(CacheStats earlier) {
    requireNonNull(earlier, "earlier");
    return of(
        counter ->
            counter.isLevel() ? get(counter) : Math.max(0, get(counter) - read(earlier, counter)));
  }

  @Override
  public String toString() {
    return "CacheStats" + values.toString().toLowerCase(Locale.ROOT);
  }

  private long get(Counter counter) {
    return values.getOrDefault(counter, 0L);
  }
}
