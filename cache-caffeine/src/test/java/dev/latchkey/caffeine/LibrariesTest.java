package dev.latchkey.caffeine;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.codahale.metrics.MetricRegistry;
import com.codahale.metrics.caffeine.MetricsStatsCounter;
import dev.latchkey.AsyncCache;
import dev.latchkey.AsyncLoadingCache;
import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.cache.CaffeineCacheMetrics;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.prometheus.client.cache.caffeine.CacheMetricsCollector;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.springframework.cache.Cache.ValueRetrievalException;
import org.springframework.cache.caffeine.CaffeineCache;
import org.springframework.cache.caffeine.CaffeineCacheManager;

/** Released libraries that take Caffeine's types, at work on a Latchkey cache. */
class LibrariesTest {
  private final MeterRegistry meters = new SimpleMeterRegistry();

  private static Latchkey<Object, Object> builder() {
    return Latchkey.newBuilder().executor(Runnable::run);
  }

  private static String load(String key) {
    return key.equals("none") ? null : key + "!";
  }

  /** Makes two hits, four misses and three loads that give a value. */
  private static void use(LoadingCache<String, String> cache) {
    Stream.of("a", "a", "a", "b", "c", "none").forEach(cache::get);
  }

  @Test
  void springCachesLoadsAndEvicts() {
    LoadingCache<Object, Object> cache = builder().build(key -> load((String) key));
    CaffeineCache spring = new CaffeineCache("prices", CaffeineViews.of(cache));

    assertThat(spring.get("a", String.class)).isEqualTo("a!");
    assertThat(spring.get("b", () -> "2")).isEqualTo("2");
    assertThat(spring.putIfAbsent("b", "other").get()).isEqualTo("2");
    spring.put("c", null);
    assertThat(spring.get("c").get()).isNull();
    assertThat(spring.evictIfPresent("a")).isTrue();
    assertThat(cache.asMap()).containsOnlyKeys("b", "c");

    IOException outage = new IOException("outage");
    assertThatThrownBy(
            () ->
                spring.get(
                    "d",
                    () -> {
                      throw outage;
                    }))
        .isInstanceOf(ValueRetrievalException.class)
        .hasCause(outage);
    assertThat(spring.invalidate()).isTrue();
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void springsPutIfAbsentDoesNotOverwriteAnEntryThatIsDueForARefresh() {
    AtomicLong nanos = new AtomicLong();
    LoadingCache<Object, Object> cache =
        builder().ticker(nanos::get).refreshAfterWrite(Duration.ofNanos(5)).build(key -> "new");
    CaffeineCache spring = new CaffeineCache("prices", CaffeineViews.of(cache));
    spring.put("a", "old");
    nanos.addAndGet(9);

    assertThat(spring.putIfAbsent("a", "other")).isNotNull();

    assertThat(cache.getIfPresent("a")).isEqualTo("new");
  }

  @Test
  void springsManagerRetrievesFromAnAsyncCache() {
    AsyncCache<Object, Object> cache = builder().buildAsync();
    CaffeineCacheManager manager = new CaffeineCacheManager();
    manager.registerCustomCache("prices", CaffeineViews.of(cache));
    var spring = manager.getCache("prices");

    assertThat(spring.retrieve("a")).isNull();
    assertThat(spring.retrieve("a", () -> completedFuture("1"))).isCompletedWithValue("1");
    assertThat(spring.get("a", String.class)).isEqualTo("1");
    assertThat(cache.synchronous().asMap()).containsOnlyKeys("a");
  }

  @Test
  void micrometerGoesOnMeasuringAViewThatNobodyKept() {
    LoadingCache<String, String> cache =
        builder().maximumSize(2).recordStats().build(LibrariesTest::load);
    CaffeineCacheMetrics.monitor(meters, CaffeineViews.of(cache), "prices");
    Heap.collect();
    use(cache);

    assertThat(count("cache.gets", "result", "hit")).isEqualTo(2);
    assertThat(count("cache.gets", "result", "miss")).isEqualTo(4);
    assertThat(count("cache.load", "result", "success")).isEqualTo(3);
    assertThat(count("cache.load", "result", "failure")).isOne();
    assertThat(count("cache.evictions")).isOne();
    assertThat(meters.get("cache.size").gauge().value()).isEqualTo(2);
    assertThat(cache.estimatedSize()).isEqualTo(2);
  }

  @Test
  void micrometerGoesOnMeasuringAnAsyncCache() {
    AsyncLoadingCache<String, String> cache =
        builder().recordStats().buildAsync(LibrariesTest::load);
    CaffeineCacheMetrics.monitor(meters, CaffeineViews.of(cache), "prices");
    Heap.collect();
    use(cache.synchronous());

    assertThat(count("cache.load", "result", "success")).isEqualTo(3);
    assertThat(cache.asMap()).hasSize(3);
  }

  @Test
  void micrometerGivesACacheWithoutALoaderNoLoadMeters() {
    Cache<String, String> cache = builder().recordStats().build();
    CaffeineCacheMetrics.monitor(meters, CaffeineViews.of(cache), "prices");

    assertThat(meters.find("cache.gets").meters()).hasSize(2);
    assertThat(meters.find("cache.load").meters()).isEmpty();
  }

  private double count(String name, String... tags) {
    return meters.get(name).tags(tags).functionCounter().count();
  }

  @Test
  void prometheusCollectsCountsLoadsAndWeights() {
    LoadingCache<String, String> cache =
        builder()
            .maximumWeight(10)
            .weigher((key, value) -> 5)
            .recordStats()
            .build(LibrariesTest::load);
    CacheMetricsCollector collector = new CacheMetricsCollector();
    collector.addCache("prices", CaffeineViews.of(cache));
    use(cache);

    Map<String, Double> samples = new HashMap<>();
    collector.collect().stream()
        .flatMap(family -> family.samples.stream())
        .forEach(sample -> samples.put(sample.name, sample.value));
    assertThat(samples)
        .containsEntry("caffeine_cache_hit_total", 2.0)
        .containsEntry("caffeine_cache_miss_total", 4.0)
        .containsEntry("caffeine_cache_loads_total", 4.0)
        .containsEntry("caffeine_cache_load_failure_total", 1.0)
        .containsEntry("caffeine_cache_eviction_weight", 5.0)
        .containsEntry("caffeine_cache_estimated_size", 2.0);
  }

  @Test
  void dropwizardsCounterHearsOfEachEventAndFeedsTheCachesStatistics() {
    MetricRegistry registry = new MetricRegistry();
    AtomicLong nanos = new AtomicLong();
    LoadingCache<String, String> cache =
        builder()
            .maximumWeight(10)
            .weigher((key, value) -> 5)
            .expireAfterWrite(Duration.ofMinutes(1))
            .ticker(nanos::get)
            .recordStats(
                () -> CaffeineViews.statsCounter(new MetricsStatsCounter(registry, "prices")))
            .build(
                key -> {
                  nanos.addAndGet(7);
                  return load(key);
                });
    use(cache);
    nanos.addAndGet(Duration.ofHours(1).toNanos());
    cache.cleanUp();

    assertThat(registry.counter("prices.hits").getCount()).isEqualTo(2);
    assertThat(registry.counter("prices.misses").getCount()).isEqualTo(4);
    assertThat(registry.timer("prices.loads-success").getCount()).isEqualTo(3);
    assertThat(registry.timer("prices.loads-failure").getCount()).isOne();
    assertThat(registry.histogram("prices.evictions.SIZE").getCount()).isOne();
    assertThat(registry.histogram("prices.evictions.EXPIRED").getCount()).isEqualTo(2);

    registry.counter("prices.hits").inc(100);
    var stats = cache.stats();
    assertThat(stats.hitCount()).isEqualTo(102);
    assertThat(stats.missCount()).isEqualTo(4);
    assertThat(stats.loadSuccessCount()).isEqualTo(3);
    assertThat(stats.loadFailureCount()).isOne();
    assertThat(stats.totalLoadTime()).isEqualTo(28);
    assertThat(stats.evictionWeight()).isEqualTo(15);
  }
}
