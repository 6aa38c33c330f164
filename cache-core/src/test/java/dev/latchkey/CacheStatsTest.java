package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.latchkey.testing.Logs;
import java.lang.reflect.Proxy;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Records of statistics, and the counters that make them. */
class CacheStatsTest {
  private static final CacheStats SAMPLE = CacheStats.of(1, 2, 3, 4, 5, 6, 7);

  private static void recordOneOfEach(StatsCounter counter) {
    counter.recordHits(2);
    counter.recordMisses(3);
    counter.recordLoadSuccess(10);
    counter.recordLoadFailure(20);
    counter.recordEviction(4, RemovalCause.EXPIRED);
  }

  @Test
  void countsComeBackInTheOrderGiven() {
    assertThat(
            List.of(
                SAMPLE.hitCount(),
                SAMPLE.missCount(),
                SAMPLE.loadSuccessCount(),
                SAMPLE.loadFailureCount(),
                SAMPLE.totalLoadTime(),
                SAMPLE.evictionCount(),
                SAMPLE.evictionWeight()))
        .containsExactly(1L, 2L, 3L, 4L, 5L, 6L, 7L);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> CacheStats.of(0, 0, 0, 0, -1, 0, 0))
        .withMessageContaining("totalLoadTime");
  }

  @Test
  void recordsOfAnyOriginAddSubtractAndCompare() {
    Cache<String, String> cache = Latchkey.newBuilder().recordStats().build();
    assertThat(cache.stats()).isEqualTo(CacheStats.empty());
    cache.put("a", "1");
    assertThat(cache.getIfPresent("a")).isEqualTo("1");
    CacheStats sum = SAMPLE.plus(cache.stats());
    assertThat(sum.hitCount()).isEqualTo(2);
    assertThat(sum.putCount()).isEqualTo(1);
    assertThat(sum.minus(cache.stats())).isEqualTo(SAMPLE).hasSameHashCodeAs(SAMPLE);
    assertThat(SAMPLE.minus(sum)).isEqualTo(CacheStats.empty());
  }

  @Test
  void sumsStopAtTheLargestCount() {
    long max = Long.MAX_VALUE;
    CacheStats full = CacheStats.of(max, max, max, max, max, max, max);
    assertThat(full.plus(SAMPLE)).isEqualTo(full);
    assertThat(List.of(full.requestCount(), full.loadCount())).containsOnly(max);
    StatsCounter counter = new ConcurrentStatsCounter();
    counter.recordLoadSuccess(max);
    counter.recordLoadSuccess(1);
    assertThat(counter.snapshot().totalLoadTime()).isEqualTo(max);
  }

  @Test
  void concurrentCounterCountsAndAddsAnother() {
    ConcurrentStatsCounter counter = new ConcurrentStatsCounter();
    recordOneOfEach(StatsCounter.guardedStatsCounter(counter));
    assertThat(counter.snapshot()).isEqualTo(CacheStats.of(2, 3, 1, 1, 30, 1, 4));
    counter.incrementBy(counter);
    assertThat(counter.snapshot()).isEqualTo(CacheStats.of(4, 6, 2, 2, 60, 2, 8));
  }

  @Test
  void disabledAndBrokenCountersReadAsEmpty() {
    Object broken =
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {StatsCounter.class},
            (proxy, method, arguments) -> {
              throw new AssertionError("broken");
            });
    for (StatsCounter counter :
        List.of(
            StatsCounter.disabledStatsCounter(),
            StatsCounter.guardedStatsCounter((StatsCounter) broken))) {
      recordOneOfEach(counter);
      assertThat(counter.snapshot()).isEqualTo(CacheStats.empty());
    }
  }

  @Test
  void counterThatFailsOnEveryCallIsNotLoggedForEach() {
    Error failure = new AssertionError("broken");
    Object broken =
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {StatsCounter.class},
            (proxy, method, arguments) -> {
              throw failure;
            });
    try (Logs logs = new Logs()) {
      recordOneOfEach(StatsCounter.guardedStatsCounter((StatsCounter) broken));
      assertThat(logs.about(failure)).containsOnlyOnce("The stats counter failed");
    }
  }
}
