package dev.latchkey.benchmarks.caches;

import dev.latchkey.Ticker;
import java.time.Duration;

/** What a cache has switched on besides its bound. */
public enum Feature {
  NONE,
  STATISTICS,
  EXPIRY_AFTER_WRITE,
  EXPIRY_AFTER_WRITE_COARSE,
  EXPIRY_AFTER_ACCESS,
  EXPIRY_AFTER_ACCESS_COARSE;

  /** Long enough that nothing expires during a measurement. */
  static final Duration LIFETIME = Duration.ofHours(1);

  private static final Duration CLOCK_RESOLUTION = Duration.ofMillis(10);

  boolean expiresAfterWrite() {
    return this == EXPIRY_AFTER_WRITE || this == EXPIRY_AFTER_WRITE_COARSE;
  }

  boolean expiresAfterAccess() {
    return this == EXPIRY_AFTER_ACCESS || this == EXPIRY_AFTER_ACCESS_COARSE;
  }

  boolean hasCoarseClock() {
    return this == EXPIRY_AFTER_WRITE_COARSE || this == EXPIRY_AFTER_ACCESS_COARSE;
  }

  /** The clock of the coarse rows. Rivals that accept a clock are given it too. */
  static Ticker coarseClock() {
    return Ticker.coarse(CLOCK_RESOLUTION);
  }
}
