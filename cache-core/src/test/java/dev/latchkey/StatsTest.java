package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Statistics count each thing once. */
class StatsTest extends CacheTest {
  @Test
  void countsLookupsLoadsAndRemovals() {
    use(builder -> builder.maximumWeight(5).weigher((key, value) -> 5).expireAfterWrite(HOUR));
    cache.put("a", "1");
    cache.put("a", "2");
    CacheStats early = cache.stats();
    cache.getIfPresent("a");
    cache.getAllPresent(List.of("a", "a", "absent"));
    cache.invalidate("a");
    cache.get(
        "b",
        key -> {
          ticker.advanceSeconds(3);
          return "3";
        });
    cache.getAll(List.of("b", "c"), keys -> Map.of("c", "4"));
    assertThatThrownBy(() -> cache.get("d", this::fail)).isSameAs(outage);
    ticker.advance(HOUR);
    cache.cleanUp();

    CacheStats stats = cache.stats();
    assertThat(List.of(stats.hitCount(), stats.missCount(), stats.putCount()))
        .containsExactly(3L, 4L, 2L);
    assertThat(List.of(stats.loadSuccessCount(), stats.loadFailureCount())).containsExactly(2L, 1L);
    assertThat(Stream.of(RemovalCause.values()).map(stats::removalCount)).containsOnly(1L);
    assertThat(List.of(stats.evictionCount(), stats.evictionWeight())).containsExactly(2L, 10L);
    assertThat(stats.averageLoadPenalty()).isEqualTo(1e9);
    assertThat(stats.hitRate()).isEqualTo(3 / 7.0);
    assertThat(stats.minus(early).putCount()).isZero();
    assertThat(stats.minus(early).hitCount()).isEqualTo(3);
  }

  @Test
  void levelsRiseAndFall() {
    Call<String> first = loading("a");
    Call<String> second = waiting("a");
    assertThat(List.of(cache.stats().activeLoads(), cache.stats().waitingCallers()))
        .containsOnly(1L);
    loader.release("1");
    assertThat(first.value()).isEqualTo(second.value());
    assertThat(List.of(cache.stats().activeLoads(), cache.stats().waitingCallers()))
        .containsOnly(0L);
  }

  @Test
  void noHitIsLostAmongManyThreads() {
    cache.put("a", "1");
    IntStream.range(0, 100)
        .mapToObj(
            i -> Call.run(() -> IntStream.range(0, 5_000).forEach(n -> cache.getIfPresent("a"))))
        .toList()
        .forEach(Call::value);
    assertThat(cache.stats().hitCount()).isEqualTo(500_000);
  }

  @Test
  void nothingIsCountedUnlessAsked() {
    cache = Latchkey.newBuilder().build();
    cache.get("a", key -> "1");
    assertThat(cache.stats().requestCount() + cache.stats().loadCount()).isZero();
    assertThat(cache.policy().isRecordingStats()).isFalse();
  }

  @Test
  void bulkLoadThatGivesNoValueIsAFailure() {
    cache.getAll(List.of("a", "b"), keys -> Map.of());
    assertThat(cache.stats().loadFailureCount()).isOne();

    cache.getAll(List.of("a", "b"), keys -> Map.of("a", "1"));
    assertThat(cache.stats().loadFailureCount()).isOne();
    assertThat(cache.stats().loadSuccessCount()).isOne();
  }
}
