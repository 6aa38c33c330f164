package dev.latchkey.micrometer;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.Cache;
import dev.latchkey.CacheStats;
import dev.latchkey.RemovalCause;
import dev.latchkey.internal.advice.SizeAdvice;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.FunctionTimer;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.TimeGauge;
import io.micrometer.core.instrument.binder.cache.CacheMeterBinder;
import java.math.BigDecimal;
import java.util.Locale;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Publishes a cache's statistics: Micrometer's standard {@code cache.*} meters, and more under
 * {@code latchkey.*}. A cache built without {@link dev.latchkey.Latchkey#recordStats} gets only
 * {@code cache.size}.
 *
 * <p>Meters read the statistics when they are polled, so they add nothing to a cache call. They
 * hold the cache weakly.
 */
// Requiring Micrometer transitively would make every modular user of the cache compile against it.
@SuppressWarnings("exports")
public final class LatchkeyMetrics extends CacheMeterBinder<Cache<?, ?>> {
  /** Tells the superclass to leave a meter out. */
  private static final long UNSUPPORTED = -1;

  /** Makes a binder whose meters have the tag {@code cache=name} and exactly these others. */
  public LatchkeyMetrics(Cache<?, ?> cache, String name, Iterable<Tag> tags) {
    super(
        requireNonNull(cache, "cache"), requireNonNull(name, "name"), requireNonNull(tags, "tags"));
  }

  /**
   * Publishes the cache's meters and returns the cache. The tags are {@code cache} and {@code
   * name}, both with this name, and {@code cache.manager=none}: the keys that Spring Boot uses,
   * because Prometheus registries before Micrometer 1.17 drop a meter whose keys differ from those
   * of another with its name.
   */
  public static <C extends Cache<?, ?>> C monitor(MeterRegistry registry, C cache, String name) {
    requireNonNull(name, "name");
    return monitor(registry, cache, name, Tags.of("cache.manager", "none", "name", name));
  }

  /** Publishes the cache's meters with the tag {@code cache=name} and exactly these others. */
  public static <C extends Cache<?, ?>> C monitor(
      MeterRegistry registry, C cache, String name, Iterable<Tag> tags) {
    new LatchkeyMetrics(cache, name, tags).bindTo(requireNonNull(registry, "registry"));
    return cache;
  }

  @Override
  protected @Nullable Long size() {
    Cache<?, ?> cache = getCache();
    return cache == null ? null : cache.estimatedSize();
  }

  @Override
  protected long hitCount() {
    CacheStats stats = stats();
    return stats == null ? UNSUPPORTED : stats.hitCount();
  }

  @Override
  protected @Nullable Long missCount() {
    CacheStats stats = stats();
    return stats == null ? null : stats.missCount();
  }

  @Override
  protected @Nullable Long evictionCount() {
    CacheStats stats = stats();
    return stats == null ? null : stats.evictionCount();
  }

  @Override
  protected long putCount() {
    CacheStats stats = stats();
    return stats == null ? UNSUPPORTED : stats.putCount() + stats.loadSuccessCount();
  }

  private @Nullable CacheStats stats() {
    Cache<?, ?> cache = getCache();
    return cache == null || !cache.policy().isRecordingStats() ? null : cache.stats();
  }

  @Override
  protected void bindImplementationSpecificMetrics(MeterRegistry registry) {
    Cache<?, ?> cache = getCache();
    if (cache != null && cache.policy().isRecordingStats()) {
      Meters meters = new Meters(registry, cache, Tags.of(getTagsWithCacheName()));
      meters.bindThoseOfCaffeine();
      meters.bindLoading();
      meters.bindRemovals();
      meters.bindSizeAdvice();
    }
  }

  /** Lives only while binding. No meter's function may capture it, or the cache would be kept. */
  private record Meters(MeterRegistry registry, Cache<?, ?> cache, Tags tags) {
    void bindThoseOfCaffeine() {
      counter("cache.eviction.weight", "Weight of evicted entries", CacheStats::evictionWeight);
      loadsByResult("cache.load");
      TimeGauge.builder("cache.load.duration", cache, NANOSECONDS, c -> c.stats().totalLoadTime())
          .tags(tags)
          .description("Total time spent loading")
          .register(registry);
    }

    void bindLoading() {
      loadsByResult("latchkey.loads");
      FunctionTimer.builder(
              "latchkey.load.time",
              cache,
              c -> c.stats().loadCount(),
              c -> c.stats().totalLoadTime(),
              NANOSECONDS)
          .tags(tags)
          .description("Time that loads and refreshes took")
          .register(registry);
      gauge("latchkey.loads.active", "Loader calls running now", CacheStats::activeLoads);
      counter(
          "latchkey.loads.overtaken",
          "Loads beaten by a write or an invalidation",
          CacheStats::overtakenCount);
      gauge(
          "latchkey.callers.waiting",
          "Callers waiting now for a load or a key lock",
          CacheStats::waitingCallers);
      counter(
          "latchkey.callers.coalesced",
          "Misses that shared another caller's load",
          CacheStats::coalescedCount);
      counter("latchkey.timeouts", "Waits and loads that timed out", CacheStats::timeoutCount);
      counter("latchkey.refreshes", "Refreshes that ended", CacheStats::refreshCount);
      counter(
          "latchkey.refresh.failures", "Refreshes that failed", CacheStats::refreshFailureCount);
      counter(
          "latchkey.stale.served",
          "Expired values served after a failed load",
          CacheStats::staleServedCount);
    }

    void bindRemovals() {
      for (RemovalCause cause : RemovalCause.values()) {
        tagged("cause", cause.name().toLowerCase(Locale.ROOT))
            .counter("latchkey.removals", "Values that left", stats -> stats.removalCount(cause));
      }
    }

    void bindSizeAdvice() {
      if (cache.policy().eviction().orElse(null) instanceof SizeAdvice.Source source) {
        SizeAdvice advice = source.advice();
        if (advice != null) {
          SizeAdvice.FACTORS.forEach(factor -> modelledMisses(advice, factor));
        }
      }
    }

    /** The meter holds the advice weakly, and the advice does not hold the cache. */
    private void modelledMisses(SizeAdvice advice, double factor) {
      FunctionCounter.builder("latchkey.advice.misses", advice, a -> a.misses(factor))
          .tags(tags.and("factor", BigDecimal.valueOf(factor).stripTrailingZeros().toPlainString()))
          .description("Estimated misses if the maximum were this many times as large")
          .register(registry);
    }

    private void loadsByResult(String name) {
      String description = "Loads and refreshes that ended";
      tagged("result", "success").counter(name, description, CacheStats::loadSuccessCount);
      tagged("result", "failure").counter(name, description, CacheStats::loadFailureCount);
    }

    private Meters tagged(String key, String value) {
      return new Meters(registry, cache, tags.and(key, value));
    }

    private void counter(String name, String description, ToLongFunction<CacheStats> count) {
      FunctionCounter.builder(name, cache, c -> count.applyAsLong(c.stats()))
          .tags(tags)
          .description(description)
          .register(registry);
    }

    private void gauge(String name, String description, ToLongFunction<CacheStats> level) {
      Gauge.builder(name, cache, c -> level.applyAsLong(c.stats()))
          .tags(tags)
          .description(description)
          .register(registry);
    }
  }
}
