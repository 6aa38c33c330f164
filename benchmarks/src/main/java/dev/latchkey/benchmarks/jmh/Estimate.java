package dev.latchkey.benchmarks.jmh;

import dev.latchkey.benchmarks.report.Numbers;
import java.util.List;
import org.apache.commons.math3.distribution.TDistribution;
import org.apache.commons.math3.stat.descriptive.SummaryStatistics;

/**
 * A measured mean.
 *
 * @param error half the width of the 95% confidence interval; NaN after a single sample
 */
public record Estimate(double mean, double error) {

  /** Estimates the mean of independent samples, by Student's t. */
  public static Estimate of(List<Double> samples) {
    var statistics = new SummaryStatistics();
    samples.forEach(statistics::addValue);
    int count = samples.size();
    if (count < 2) {
      return new Estimate(statistics.getMean(), Double.NaN);
    }
    double t = new TDistribution(count - 1).inverseCumulativeProbability(0.975);
    return new Estimate(
        statistics.getMean(), t * statistics.getStandardDeviation() / Math.sqrt(count));
  }

  /**
   * Turns an estimate of a logarithm into one of the number itself. That interval is wider above
   * than below, and the error is the mean of the two sides.
   */
  public Estimate exp() {
    return new Estimate(Math.exp(mean), Math.exp(mean) * Math.sinh(error));
  }

  /** Returns the ratio of two independent estimates, whose relative errors add in quadrature. */
  public Estimate over(Estimate divisor) {
    double ratio = mean / divisor.mean;
    return new Estimate(ratio, Math.hypot(error, ratio * divisor.error) / divisor.mean);
  }

  /** Returns this estimate in another unit. */
  public Estimate times(double factor) {
    return new Estimate(mean * factor, error * factor);
  }

  /** Returns, for example, "57.1 ± 2.3". */
  public String text() {
    return withUnit("");
  }

  /** Returns, for example, "5.12× ± 0.31". */
  public String ratioText() {
    return withUnit("×");
  }

  private String withUnit(String unit) {
    String value = Numbers.rounded(mean) + unit;
    return error > 0 ? value + " ± " + Numbers.roundedLike(error, mean) : value;
  }
}
