package dev.latchkey.benchmarks.locks;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ContestTest {
  @Test
  void theElevenTestWeighsTheFirstDigitNineAndTheLastOne() {
    // 9 + 16 + 21 + 24 + 25 + 24 + 21 + 16 + 9 = 165 = 15 * 11.
    assertThat(AccountNumbers.isValid(123_456_789)).isTrue();
    assertThat(IntStream.range(100_000_000, 100_000_030).filter(AccountNumbers::isValid))
        .containsExactly(100_000_002, 100_000_010, 100_000_029);
  }

  @ParameterizedTest
  @EnumSource(names = {"INCREMENT", "ELEVEN_TEST", "READ_MOSTLY"})
  void everyLockOfARowCounts(Contest contest) {
    for (String lock : contest.locks()) {
      Counter counter = Counter.under(lock, 2);
      counter.increment();
      assertThat(counter.get()).as(lock).isOne();
    }
  }

  @Test
  void aCountThatDiffersFromOneThreadsFailsTheRun() {
    var benchmark = new CounterBenchmark();
    var worker = new CounterBenchmark.Worker();
    benchmark.lock = "Mutex";
    benchmark.create(1);
    benchmark.workers.add(worker);
    benchmark.elevenTest(worker);
    benchmark.checkCount();
    // As if an increment had been lost.
    worker.added++;
    assertThatThrownBy(benchmark::checkCount).hasMessageContaining("where one thread counts");
  }
}
