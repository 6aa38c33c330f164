package dev.latchkey.benchmarks.paired;

import java.util.List;
import org.apache.commons.math3.distribution.TDistribution;

/**
 * How far the logarithms of ratios lie from their mean.
 *
 * @param squares the sum of the squared distances
 * @param freedom the degrees of freedom behind that sum
 */
record Scatter(double squares, double freedom) {
  static final Scatter NONE = new Scatter(0, 0);

  static Scatter of(List<Double> ratios) {
    double mean = meanLogarithm(ratios);
    return new Scatter(
        ratios.stream().mapToDouble(ratio -> Math.pow(Math.log(ratio) - mean, 2)).sum(),
        ratios.size() - 1);
  }

  static double meanLogarithm(List<Double> ratios) {
    return ratios.stream().mapToDouble(Math::log).average().orElseThrow();
  }

  Scatter plus(Scatter other) {
    return new Scatter(squares + other.squares, freedom + other.freedom);
  }

  /** Returns the same variance, with no more weight than these degrees of freedom. */
  Scatter weighingAtMost(double most) {
    return freedom <= most ? this : new Scatter(squares * most / freedom, most);
  }

  /** Returns half the 95% confidence interval of a mean of so many logarithms; NaN if unknown. */
  double error(double count) {
    return freedom == 0
        ? Double.NaN
        : new TDistribution(freedom).inverseCumulativeProbability(0.975)
            * Math.sqrt(squares / freedom / count);
  }
}
