package dev.latchkey.benchmarks.paired;

import static dev.latchkey.benchmarks.caches.Contender.CAFFEINE;
import static dev.latchkey.benchmarks.caches.Contender.CAFFEINE_INLINE;
import static dev.latchkey.benchmarks.caches.Contender.LATCHKEY;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Summary;
import dev.latchkey.benchmarks.report.Table;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

/** Each fork takes one second of a fake clock, and gives the next of its cache's speeds. */
class RoundsTest {
  private final List<Contender> forks = new ArrayList<>();

  private final Rounds rounds = new Rounds(2);

  @Test
  void aSlowSpellCancelsInTheRatioAndAPreciseRowEndsEarly() {
    Series row = row(Map.of(LATCHKEY, List.of(20.0, 4.0), CAFFEINE, List.of(10.0, 2.0)));
    run(100);
    assertThat(row.ratios(CAFFEINE)).containsExactly(2.0, 2.0, 2.0);
  }

  @Test
  void theErrorIsStudentsAndTheBudgetEndsTheRun() {
    Series noisy = row(Map.of(LATCHKEY, List.of(1.0, 4.0), CAFFEINE, List.of(1.0)));
    run(20);
    assertThat(noisy.ratios(CAFFEINE)).hasSize(10);
    // Ten logarithms, each 0.693 from their mean: 2.262 * 0.731 / sqrt(10) is 0.523.
    assertThat(noisy.ratio(CAFFEINE).text()).isEqualTo("2.00× (1.19–3.37)");
    assertThat(Series.geometricMean(List.of(noisy), CAFFEINE).text())
        .isEqualTo("2.00× (1.19–3.37)");
  }

  @Test
  void theNoisyRowGetsMorePairsAndWarnsTheOtherOfChance() {
    Series steady = row(Map.of(LATCHKEY, List.of(8.0), CAFFEINE, List.of(1.0)));
    Series noisy = row(Map.of(LATCHKEY, List.of(1.0, 4.0), CAFFEINE, List.of(1.0)));
    run(60);
    assertThat(noisy.roundCount()).isGreaterThan(steady.roundCount());
    assertThat(steady.logarithm(CAFFEINE).error())
        .isBetween(0.01, noisy.logarithm(CAFFEINE).error());
    assertThat(Series.geometricMean(List.of(steady, noisy), CAFFEINE).value())
        .isCloseTo(4, within(0.1));
  }

  @Test
  void theRatioIsToTheBetterSetUpAndALossIsNamed() {
    Series row =
        row(Map.of(LATCHKEY, List.of(2.0), CAFFEINE, List.of(1.0), CAFFEINE_INLINE, List.of(4.0)));
    run(0);
    assertThat(forks).containsOnlyOnce(CAFFEINE);
    var table = new RatioTable(Contender::label);
    table.add(row, "", false);
    assertThat(((Table) table.blocks().get(0)).rows().get(0))
        .endsWith(Cell.of("inline 4.00"), new Cell("0.500×", Cell.Tone.BAD));
    var summary = new Summary();
    table.judge(summary, "");
    assertThat(summary.section().orElseThrow().blocks())
        .contains(new Note("Behind Caffeine: row, 0.500×."));
  }

  @Test
  void aSetUpThatSometimesWinsStaysIn() {
    Series row =
        row(
            Map.of(
                LATCHKEY,
                List.of(2.0),
                CAFFEINE,
                List.of(1.0, 3.0),
                CAFFEINE_INLINE,
                List.of(1.2)));
    run(12);
    assertThat(forks).hasSize(12);
    assertThat(row.better(CAFFEINE)).isEqualTo(CAFFEINE);
  }

  @Test
  void aCacheAloneGetsThreeForks() {
    row(Map.of(LATCHKEY, List.of(1.0, 9.0)));
    run(100);
    assertThat(forks).hasSize(3);
  }

  private Series row(Map<Contender, List<Double>> speeds) {
    Map<Contender, Integer> runs = new EnumMap<>(Contender.class);
    Function<Contender, Sample> fork =
        cache -> {
          forks.add(cache);
          List<Double> own = speeds.get(cache);
          return new Sample(
              own.get((runs.merge(cache, 1, Integer::sum) - 1) % own.size()), 100, true);
        };
    return rounds.add(
        "row",
        Contender::label,
        speeds.keySet().stream().sorted().toList(),
        caches -> caches.stream().map(fork).toList());
  }

  private void run(int seconds) {
    rounds.run(
        Duration.ofSeconds(seconds), () -> TimeUnit.SECONDS.toNanos(forks.size()), line -> {});
  }
}
