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

  /** Returns the ratio of two independent estimates, whose relative errors add in quadrature. */
  public Ratio over(Estimate divisor) {
    return new Ratio(
        new Estimate(
            Math.log(mean / divisor.mean), Math.hypot(error / mean, divisor.error / divisor.mean)));
  }

  /** Returns this estimate in another unit. */
  public Estimate times(double factor) {
    return new Estimate(mean * factor, error * factor);
  }

  /** Returns, for example, "57.1 ± 2.3". */
  public String text() {
    String value = Numbers.rounded(mean);
    return error > 0 ? value + " ± " + Numbers.roundedLike(error, mean) : value;
  }
}
