package dev.latchkey.internal.store;

import java.util.function.LongSupplier;

/**
 * Chooses between an ordinary way of working and an alternative, by timing them in turn. The one
 * that was faster lately gets a long run, and then the other a short trial. Not thread-safe.
 */
final class Trials {
  /** Operations in a trial: enough for a few thousand entries to settle in one core. */
  static final int TRIAL = 1 << 13;

  /** So long that the trials of a way that is half as fast cost 3%. */
  static final int RUN = 32 * TRIAL;

  /** The alternative must be faster by this factor. */
  private static final float MARGIN = 1.1f;

  private final LongSupplier clock;
  private boolean alternative;
  private boolean onTrial;
  private int length;
  private int done;
  private long startedAt;

  /**
   * Nanoseconds for each operation of the last run, with the margin if it was the alternative's.
   */
  private float costOfRun;

  Trials(LongSupplier clock) {
    this.clock = clock;
  }

  /** Counts operations, and returns whether the next are to go the alternative way. */
  boolean count(int operations) {
    done += operations;
    if (done >= length + (length == 0 ? TRIAL : 0)) {
      next();
    }
    return alternative;
  }

  private void next() {
    long now = clock.getAsLong();
    float cost = (float) (now - startedAt) / done * (alternative ? MARGIN : 1);
    if (length == 0) { // A cache that has seen so little has not read the clock.
      length = TRIAL;
    } else if (onTrial) {
      alternative ^= cost >= costOfRun;
      onTrial = false;
      length = RUN;
    } else {
      costOfRun = cost;
      alternative = !alternative;
      onTrial = true;
      length = TRIAL;
    }
    startedAt = now;
    done = 0;
  }
}
