package dev.latchkey.micrometer;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.lock.WaitTimeoutException;
import io.micrometer.core.instrument.FunctionTimer;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class LatchkeyMetricsTest {
  private final MeterRegistry registry = new SimpleMeterRegistry();
  private final AtomicLong nanos = new AtomicLong();
  private Cache<String, String> cache;

  @Test
  void countsLoadsAndTheirTime() {
    monitor(Latchkey.newBuilder());
    for (String key : new String[] {"a", "b", "a"}) {
      cache.get(key, k -> "v" + nanos.addAndGet(SECONDS.toNanos(3)));
    }
    assertThatThrownBy(() -> cache.get("c", LatchkeyMetricsTest::fail)).hasMessage("down");
    cache.put("d", "v");

    assertThat(read("cache.gets", "result", "hit")).isEqualTo(1);
    assertThat(read("cache.gets", "result", "miss")).isEqualTo(3);
    assertThat(read("cache.puts")).isEqualTo(3);
    assertThat(read("cache.load.duration")).isEqualTo(6);
    for (String name : new String[] {"cache.load", "latchkey.loads"}) {
      assertThat(read(name, "result", "success")).isEqualTo(2);
      assertThat(read(name, "result", "failure")).isEqualTo(1);
    }
    FunctionTimer time = registry.get("latchkey.load.time").functionTimer();
    assertThat(time.count()).isEqualTo(3);
    assertThat(time.totalTime(SECONDS)).isEqualTo(6);
  }

  @Test
  void countsTheMissesOfOtherSizesOnlyWithSizeAdvice() {
    LatchkeyMetrics.monitor(
        registry, Latchkey.newBuilder().maximumSize(10).recordStats().build(), "plain");
    assertThat(registry.find("latchkey.advice.misses").meters()).isEmpty();

    // So small that every key is sampled.
    monitor(Latchkey.newBuilder().maximumSize(20).recordSizeAdvice());
    for (int i = 0; i < 3_000; i++) {
      cache.get("key " + i % 30, key -> key);
    }
    assertThat(read("latchkey.advice.misses", "factor", "0.25")).isGreaterThan(2_400);
    assertThat(read("latchkey.advice.misses", "factor", "1")).isBetween(1_000.0, 2_000.0);
    assertThat(Math.round(read("latchkey.advice.misses", "factor", "2"))).isEqualTo(30);

    cache.policy().eviction().orElseThrow().setMaximum(10);
    assertThat(Math.round(read("latchkey.advice.misses", "factor", "2"))).isEqualTo(30);
  }

  @Test
  void showsALoadUnderWayItsCallersAndWhatBeatsIt() {
    monitor(Latchkey.newBuilder());
    CompletableFuture<String> source = new CompletableFuture<>();
    for (int i = 0; i < 3; i++) {
      assertThat(cache.getAsync("a", key -> source)).isNotDone();
    }
    assertThat(read("latchkey.loads.active")).isEqualTo(1);
    assertThat(read("latchkey.callers.waiting")).isEqualTo(3);
    assertThat(read("latchkey.callers.coalesced")).isEqualTo(2);

    cache.invalidate("a");
    source.complete("old");
    assertThat(read("latchkey.loads.active")).isZero();
    assertThat(read("latchkey.callers.waiting")).isZero();
    assertThat(read("latchkey.loads.overtaken")).isEqualTo(1);
  }

  @Test
  void countsTimeouts() {
    monitor(Latchkey.newBuilder().loadTimeout(Duration.ofMillis(1)));
    assertThatThrownBy(cache.getAsync("a", key -> new CompletableFuture<>())::join)
        .hasCauseInstanceOf(WaitTimeoutException.class);
    assertThat(read("latchkey.timeouts")).isEqualTo(1);
  }

  @Test
  void countsRefreshesAndStaleValues() {
    monitor(
        Latchkey.newBuilder()
            .expireAfterWrite(Duration.ofSeconds(1))
            .staleIfError(Duration.ofHours(1)));
    assertThat(cache.refresh("a", key -> "v")).isCompleted();
    assertThat(cache.refresh("a", LatchkeyMetricsTest::fail)).isCompletedExceptionally();
    assertThat(read("latchkey.refreshes")).isEqualTo(2);
    assertThat(read("latchkey.refresh.failures")).isEqualTo(1);

    nanos.addAndGet(SECONDS.toNanos(2));
    assertThat(cache.get("a", LatchkeyMetricsTest::fail)).isEqualTo("v");
    assertThat(read("latchkey.stale.served")).isEqualTo(1);
  }

  @Test
  void countsRemovalsByCause() {
    monitor(Latchkey.newBuilder().maximumSize(4).expireAfterWrite(Duration.ofSeconds(1)));
    for (int i = 0; i < 3; i++) {
      cache.put("a", "v" + i);
    }
    cache.invalidate("a");
    for (int i = 0; i < 7; i++) {
      cache.put("k" + i, "v");
    }
    nanos.addAndGet(SECONDS.toNanos(60));
    cache.cleanUp();

    assertThat(read("latchkey.removals", "cause", "explicit")).isEqualTo(1);
    assertThat(read("latchkey.removals", "cause", "replaced")).isEqualTo(2);
    assertThat(read("latchkey.removals", "cause", "size")).isEqualTo(3);
    assertThat(read("latchkey.removals", "cause", "expired")).isEqualTo(4);
    assertThat(read("cache.evictions")).isEqualTo(7);
    assertThat(read("cache.eviction.weight")).isEqualTo(7);
  }

  @Test
  void tagsAreThoseOfSpringBootUnlessGiven() {
    monitor(Latchkey.newBuilder());
    LatchkeyMetrics.monitor(registry, cache, "other", Tags.of("team", "x"));
    assertThat(registry.get("cache.size").tag("cache", "prices").gauge().getId().getTags())
        .containsExactly(
            Tag.of("cache", "prices"), Tag.of("cache.manager", "none"), Tag.of("name", "prices"));
    assertThat(registry.get("cache.size").tag("cache", "other").gauge().getId().getTags())
        .containsExactly(Tag.of("cache", "other"), Tag.of("team", "x"));
  }

  @Test
  void withoutStatisticsThereIsOnlyTheSize() {
    cache = LatchkeyMetrics.monitor(registry, Latchkey.newBuilder().build(), "prices");
    assertThat(registry.getMeters())
        .extracting(m -> m.getId().getName())
        .containsExactly("cache.size");
  }

  private void monitor(Latchkey<Object, Object> builder) {
    cache = builder.recordStats().ticker(nanos::get).executor(Runnable::run).build();
    LatchkeyMetrics.monitor(registry, cache, "prices");
  }

  private double read(String name, String... tags) {
    return registry.get(name).tags(tags).meter().measure().iterator().next().getValue();
  }

  private static String fail(String key) {
    throw new IllegalStateException("down");
  }
}
