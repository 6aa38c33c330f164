package dev.latchkey.internal.stats;

import static java.util.Objects.requireNonNull;

import dev.latchkey.CacheStats;
import dev.latchkey.RemovalCause;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;

/** The counters at one moment. */
record Counts(Map<Counter, Long> values) implements CacheStats {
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
    return get(Counter.OVERTAKEN);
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
    if (!(requireNonNull(earlier, "earlier") instanceof Counts other)) {
      throw new IllegalArgumentException("earlier does not come from Cache.stats()");
    }
    Map<Counter, Long> difference = new EnumMap<>(values);
    difference.replaceAll(
        (counter, value) -> counter.isLevel() ? value : Math.max(0, value - other.get(counter)));
    return new Counts(difference);
  }

  @Override
  public String toString() {
    return "CacheStats" + values.toString().toLowerCase(Locale.ROOT);
  }

  private long get(Counter counter) {
    return values.getOrDefault(counter, 0L);
  }
}
