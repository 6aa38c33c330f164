package dev.latchkey.benchmarks.caches;

import dev.latchkey.Ticker;
import java.time.Duration;

/** One call on a cache's builder. A {@link Feature} is a set of them. */
enum Setting {
  STATISTICS,
  /** Builds a loading cache, whose loader allocates a value. */
  LOADER,
  AFTER_WRITE,
  /** Expiry after write, so soon that it happens throughout a measurement. */
  SOON_AFTER_WRITE,
  /** An {@code Expiry} that gives every entry the usual lifetime when it is written. */
  VARIABLE,

  AFTER_ACCESS,
  REFRESH,
  COARSE_CLOCK,
  LISTENER,
  WEIGHTS,
  ASYNC,
  WEAK_KEYS,
  CLOSER,
  SIZE_ADVICE;

  /** Long enough that nothing expires during a measurement. */
  static final Duration LIFETIME = Duration.ofMinutes(10);

  static final Duration SHORT_LIFETIME = Duration.ofMillis(2);
  static final Duration REFRESH_AGE = Duration.ofMinutes(5);

  /** The mean of {@link #weigh}, so a weighted cache holds about as many entries as the others. */
  static final int MEAN_WEIGHT = 4;

  private static final Duration CLOCK_RESOLUTION = Duration.ofMillis(10);

  /** The clock of the coarse rows. Rivals that accept a clock are given it too. */
  static Ticker coarseClock() {
    return Ticker.coarse(CLOCK_RESOLUTION);
  }

  /** Returns a weight from 1 to 7. */
  static int weigh(Object key) {
    return 1 + Math.floorMod(key.hashCode(), 2 * MEAN_WEIGHT - 1);
  }
}
