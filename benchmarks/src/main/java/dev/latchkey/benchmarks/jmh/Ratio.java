package dev.latchkey.benchmarks.jmh;

import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Numbers;

/**
 * A measured ratio. Its interval is symmetric in the logarithm, so it is printed as a range.
 *
 * @param logarithm the natural logarithm of the ratio
 */
public record Ratio(Estimate logarithm) {
  /** A ratio this close to 1 is a draw, however small its error. */
  private static final double LEAST_MARGIN = 0.01;

  public double value() {
    return Math.exp(logarithm.mean());
  }

  /** Returns, for example, "2.40× (1.95–2.96)". Without a known error there is no range. */
  public String text() {
    double value = value();
    String text = Numbers.rounded(value) + "×";
    double factor = Math.exp(logarithm.error());
    return factor > 1
        ? "%s (%s–%s)"
            .formatted(
                text,
                Numbers.roundedLike(value / factor, value),
                Numbers.roundedLike(value * factor, value))
        : text;
  }

  /** Returns the text, marked as a win or a loss if the whole range is on one side of 1. */
  public Cell judged(boolean higherIsBetter) {
    return Cell.judged(
        text(),
        higherIsBetter ? logarithm.mean() : -logarithm.mean(),
        Math.max(LEAST_MARGIN, logarithm.error()));
  }
}
