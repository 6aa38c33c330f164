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

  /** Operations between two readings of the clock. */
  private static final int STRETCH = 512;

  /**
   * A stretch with more than this for each operation had a lull or a collection in it, and does not
   * count. Otherwise every long run would lose to every short trial under load that comes in
   * bursts.
   */
  private static final long LULL_NANOS = 4_000;

  private final LongSupplier clock;
  private boolean alternative;
  private boolean onTrial;

  /** The present stretch. The first has no start, since a new cache does not read the clock. */
  private int done;

  private long startedAt;
  private boolean started;

  /** The present run or trial: its operations to come, and the totals of its stretches. */
  private int left = TRIAL;

  private int operations;
  private long nanos;

  /**
   * Nanoseconds for each operation of the last run, with the margin if it was the alternative's.
   */
  private float costOfRun;

  Trials(LongSupplier clock) {
    this.clock = clock;
  }

  /** Counts operations, and returns whether the next are to go the alternative way. */
  boolean count(int more) {
    done += more;
    if (done >= STRETCH) {
      endStretch();
    }
    return alternative;
  }

  private void endStretch() {
    long now = clock.getAsLong();
    if (started && now - startedAt < done * LULL_NANOS) {
      nanos += now - startedAt;
      operations += done;
      left -= done;
    }
    started = true;
    startedAt = now;
    done = 0;
    if (left <= 0) {
      next((float) nanos / operations * (alternative ? MARGIN : 1));
    }
  }

  private void next(float cost) {
    if (onTrial) {
      alternative ^= cost >= costOfRun;
    } else {
      costOfRun = cost;
      alternative = !alternative;
    }
    onTrial = !onTrial;
    left = onTrial ? TRIAL : RUN;
    operations = 0;
    nanos = 0;
  }
}
