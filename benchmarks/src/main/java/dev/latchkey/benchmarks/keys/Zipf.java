package dev.latchkey.benchmarks.keys;

import org.apache.commons.math3.distribution.ZipfDistribution;
import org.apache.commons.math3.random.MersenneTwister;

/** Draws ranks from zero up, the n-th most popular with a weight of 1 / n^exponent. */
public final class Zipf {
  private final ZipfDistribution distribution;

  public Zipf(int ranks, double exponent, long seed) {
    distribution = new ZipfDistribution(new MersenneTwister(seed), ranks, exponent);
  }

  public int next() {
    return distribution.sample() - 1;
  }
}
