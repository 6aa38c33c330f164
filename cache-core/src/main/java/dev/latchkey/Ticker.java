package dev.latchkey;

import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.tasks.CoarseClock;
import java.time.Duration;

/** A cache's clock. Only differences between readings matter, so they may wrap around. */
@FunctionalInterface
public interface Ticker {
  /** Returns the time in nanoseconds since some fixed moment. */
  long read();

  /** Returns the default, exact clock: {@link System#nanoTime}. */
  static Ticker systemTicker() {
    return Tickers.SYSTEM;
  }

  /** Returns a clock that always reads zero, so that no time passes. */
  static Ticker disabledTicker() {
    return Tickers.DISABLED;
  }

  /**
   * Returns a clock that costs a field read, because a daemon thread advances it every {@code
   * resolution}. The thread ends when nobody reads the clock. Share one among caches.
   *
   * <p>It never runs ahead or backwards. It lags by up to the resolution plus however long its
   * thread is kept from running, so an entry may expire early or late by that much. After the
   * process was frozen (a long collection, a suspended machine), it lags by the whole pause until
   * its thread next runs, and entries that expired in the pause can be served until then.
   *
   * @throws IllegalArgumentException unless {@code resolution} is positive
   */
  static Ticker coarse(Duration resolution) {
    return new CoarseClock(Arguments.positiveNanos(resolution, "resolution"));
  }
}
