package dev.latchkey.benchmarks.keys;

import java.util.Arrays;
import java.util.SplittableRandom;

/** Draws ranks from zero up, the n-th most popular with a weight of 1 / n^exponent. */
public final class Zipf {
  private final double[] cumulativeWeights;
  private final SplittableRandom random;

  public Zipf(int ranks, double exponent, long seed) {
    random = new SplittableRandom(seed);
    cumulativeWeights = new double[ranks];
    double sum = 0;
    for (int rank = 0; rank < ranks; rank++) {
      sum += Math.pow(rank + 1, -exponent);
      cumulativeWeights[rank] = sum;
    }
  }

  public int next() {
    double point = random.nextDouble(cumulativeWeights[cumulativeWeights.length - 1]);
    int index = Arrays.binarySearch(cumulativeWeights, point);
    return index >= 0 ? index : -index - 1;
  }
}
