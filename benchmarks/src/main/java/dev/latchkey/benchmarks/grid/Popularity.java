package dev.latchkey.benchmarks.grid;

import java.util.Arrays;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Draws keys from a Zipf distribution while the benchmark runs. A prepared sequence for twenty
 * million keys would take seconds to make in each fork, and threads that share one hit on each
 * other's loads.
 *
 * <p>The distribution is the continuous one, rounded to ranks, and is taken as uniform within each
 * of its equally likely slices. A draw is then one random number and one read of a small table.
 */
final class Popularity {
  static final double EXPONENT = 0.95;

  private static final int SLICE_BITS = 10;

  /** Where each slice starts, in ranks from zero up, and where the last one ends. */
  private final double[] starts = new double[(1 << SLICE_BITS) + 1];

  private final int keys;

  Popularity(int keys) {
    this.keys = keys;
    double power = 1 - EXPONENT;
    double first = Math.pow(0.5, power);
    double step = (Math.pow(keys + 0.5, power) - first) / (1 << SLICE_BITS);
    Arrays.setAll(starts, slice -> Math.pow(first + slice * step, 1 / power) - 0.5);
  }

  Key next() {
    return Key.of(rank(ThreadLocalRandom.current().nextInt()));
  }

  /** Turns 32 random bits into a rank. */
  int rank(int bits) {
    int slice = bits >>> (Integer.SIZE - SLICE_BITS);
    double within = ((bits << SLICE_BITS) >>> 1) * 0x1p-31;
    return Math.min(keys - 1, (int) (starts[slice] + within * (starts[slice + 1] - starts[slice])));
  }
}
