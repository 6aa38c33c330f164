package dev.latchkey.benchmarks.speed;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.Subject;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ThroughputBenchmarkTest {
  @ParameterizedTest
  @EnumSource
  void everyCacheStartsFullAndHitsOnEveryRead(Contender contender) {
    try (Subject cache = contender.create(Traffic.SKEWED.maximumSize, Feature.NONE)) {
      Object[] sequence = Traffic.SKEWED.prepare(cache);
      assertThat(cache.settledSize()).isBetween(64_000L, 65_536L);
      assertThat(Arrays.stream(sequence).filter(key -> cache.getIfPresent(key) == null)).isEmpty();
    }
  }

  @Test
  void aReadRowThatMissesFails() {
    Subject empty = Contender.MAP.create(1, Feature.NONE);
    assertThatThrownBy(() -> Traffic.SKEWED.verify(empty, new Object[] {1}))
        .hasMessage("1 of 1 lookups missed");
  }

  @Test
  void noPutStoresTheValueThatIsThere() {
    var benchmark = new ThroughputBenchmark();
    benchmark.contender = Contender.MAP;
    benchmark.workload = Workload.WRITE;
    benchmark.fill();
    var cursor = new ThroughputBenchmark.Cursor();
    cursor.keys = benchmark.sequence;
    var values = new ThroughputBenchmark.Values();
    values.allocate(benchmark);
    for (int i = 0; i < 3 * cursor.keys.length; i++) {
      Object key = cursor.keys[i % cursor.keys.length];
      Object before = benchmark.cache.getIfPresent(key);
      benchmark.write(cursor, values);
      assertThat(benchmark.cache.getIfPresent(key)).isNotEqualTo(before);
    }
  }
}
