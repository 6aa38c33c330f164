package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

/**
 * An instance's settings for its shared caches. Times are in nanoseconds.
 *
 * @param timeout how long a load waits for a reply before it goes ahead alone
 * @param turnTerm how long a turn lasts unless it is renewed, and so how long a dead holder delays
 *     the others
 * @param turnLimit how long a turn is renewed
 */
record SharedSettings(long timeout, long turnTerm, long turnLimit, int maxValueBytes) {
  /** Outlasts most pauses for garbage collection, which would otherwise cost a second load. */
  static final long TURN_TERM = SECONDS.toNanos(3);

  private static final long LONGEST_TICK = MILLISECONDS.toNanos(50);

  /** How often timeouts, renewals and retries are looked at. A timer for each would slow a hit. */
  long tick() {
    return Math.max(
        MILLISECONDS.toNanos(1), Math.min(Math.min(timeout, renewAfter()) / 10, LONGEST_TICK));
  }

  long renewAfter() {
    return turnTerm / 3;
  }
}
