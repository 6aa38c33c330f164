package dev.latchkey.benchmarks.keys;

import java.util.SplittableRandom;

/** Draws ranks from zero up, the n-th most popular with a weight of 1 / n^exponent. */
public final class Zipf {
  private final double[] cumulativeWeights;
  private final SplittableRandom random;

  /** For each of as many equal slices of the total weight as there are ranks, its first rank. */
  private final int[] firstInSlice;

  public Zipf(int ranks, double exponent, long seed) {
    random = new SplittableRandom(seed);
    cumulativeWeights = new double[ranks];
    double sum = 0;
    for (int rank = 0; rank < ranks; rank++) {
      sum += Math.pow(rank + 1, -exponent);
      cumulativeWeights[rank] = sum;
    }
    firstInSlice = new int[ranks];
    for (int rank = ranks - 1, slice = ranks - 1; slice >= 0; slice--) {
      while (rank > 0 && slice(cumulativeWeights[rank - 1]) >= slice) {
        rank--;
      }
      firstInSlice[slice] = rank;
    }
  }

  public int next() {
    double point = random.nextDouble(cumulativeWeights[cumulativeWeights.length - 1]);
    int rank = firstInSlice[slice(point)];
    while (cumulativeWeights[rank] < point) {
      rank++;
    }
    return rank;
  }

  private int slice(double point) {
    int last = cumulativeWeights.length - 1;
    return (int) (point / cumulativeWeights[last] * last);
  }
}
