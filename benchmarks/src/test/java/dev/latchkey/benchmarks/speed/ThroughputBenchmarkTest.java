package dev.latchkey.benchmarks.speed;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.LoadingSubject;
import dev.latchkey.benchmarks.caches.Subject;
import dev.latchkey.benchmarks.keys.KeyType;
import dev.latchkey.benchmarks.keys.Zipf;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ThroughputBenchmarkTest {
  @ParameterizedTest
  @EnumSource
  void everyCacheStartsFullAndHitsOnEveryRead(Contender contender) {
    try (Subject cache = contender.create(Traffic.SKEWED.maximumSize(), Feature.NONE)) {
      Object[] sequence = Traffic.SKEWED.prepare(cache);
      assertThat(cache.settledSize()).isBetween(64_000L, 65_536L);
      assertThat(Arrays.stream(sequence).filter(key -> cache.getIfPresent(key) == null)).isEmpty();
    }
  }

  @Test
  void aReadRowThatMissesFails() {
    Subject empty = Contender.MAP.create(1, Feature.NONE);
    assertThatThrownBy(() -> Traffic.SKEWED.verifyHits(empty, new Object[] {1}))
        .hasMessage("1 of 1 lookups missed");
  }

  @Test
  void noPutStoresTheValueThatIsThere() {
    Subject cache = Contender.MAP.create(1, Feature.NONE);
    Object[] keys = Traffic.SKEWED.prepare(cache);
    var caller = new Caller(cache, keys, 0, 1);
    caller.makeValues();
    for (int i = 0; i < 3 * keys.length; i++) {
      Object key = keys[i % keys.length];
      Object before = cache.getIfPresent(key);
      Operation.WRITE.apply(caller);
      assertThat(cache.getIfPresent(key) == before).isFalse();
    }
  }

  @Test
  void theMeanIsOfThirteenServiceRows() {
    assertThat(Workload.values())
        .filteredOn(Workload::isInMean)
        .hasSize(13)
        .allMatch(Workload::isService);
  }

  @ParameterizedTest
  @EnumSource(
      mode = EnumSource.Mode.MATCH_ALL,
      names = "SERVICE_(HIT|CHURN|INVALIDATE).*|ASYNC_HIT|WEAK_KEYS|LEASE|SIZE_ADVICE")
  void aServiceRowMissesAsItSaysOnBothCaches(Workload row) {
    for (Contender contender : List.of(Contender.LATCHKEY, Contender.CAFFEINE_INLINE)) {
      if (!row.runsOn(contender)) {
        continue;
      }
      Traffic traffic = row.traffic(null, 500);
      var cache = (LoadingSubject) contender.create(500, row.feature(contender));
      var caller = new Caller(cache, traffic.prepare(cache), 0, 1);
      long before = cache.missCount();
      for (int i = 0; i < 8_000; i++) {
        row.operation(contender).apply(caller);
      }
      long misses = cache.missCount() - before;
      if (traffic.churns()) {
        assertThat(misses).isBetween(2_000L, 5_500L);
        assertThat(cache.settledSize()).isBetween(400L, 1_000L);
      } else {
        assertThat(misses).isEqualTo(row.misses() ? 1_000 : 0);
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void keysAreDistinctAndTheSameEachTime(KeyType type) {
    assertThat(Set.of(type.make(5_000))).hasSize(5_000).contains(type.make(10));
  }

  @Test
  void zipfDrawsEachRankByItsWeight() {
    var zipf = new Zipf(3, 1, 1);
    int[] counts = new int[3];
    IntStream.range(0, 110_000).forEach(unused -> counts[zipf.next()]++);
    assertThat(counts[0]).isCloseTo(60_000, within(600));
    assertThat(counts[1]).isCloseTo(30_000, within(600));
    assertThat(counts[2]).isCloseTo(20_000, within(600));
  }
}
