package dev.latchkey.benchmarks.caches;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.report.Cell;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class FiguresTest {
  @Test
  void aRatioIsToCaffeinesBetterConfigurationAndShowsALoss() {
    assertThat(ratio(0.01, true)).isEqualTo(new Cell("0.500× (0.500–0.501)", Cell.Tone.BAD));
    assertThat(ratio(0.01, false)).isEqualTo(new Cell("2.00× (2.00–2.00)", Cell.Tone.BAD));
  }

  @Test
  void aDifferenceWithinTheErrorIsNeitherWinNorLoss() {
    assertThat(ratio(11, true).tone()).isEqualTo(Cell.Tone.PLAIN);
  }

  private static Cell ratio(double error, boolean higherIsBetter) {
    var figures =
        new Figures(List.of(Contender.LATCHKEY, Contender.CAFFEINE, Contender.CAFFEINE_INLINE));
    figures.add(
        "row",
        "",
        Map.of(
            Contender.LATCHKEY,
            new Estimate(10, error),
            Contender.CAFFEINE,
            new Estimate(5, 0),
            Contender.CAFFEINE_INLINE,
            new Estimate(20, 0)),
        Function.identity());
    return figures.ratios(higherIsBetter).orElseThrow().rows().get(0).get(2);
  }
}
