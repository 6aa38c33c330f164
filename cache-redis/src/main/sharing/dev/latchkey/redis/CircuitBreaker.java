package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.SECONDS;

/**
 * Keeps loads from waiting for a server that does not answer in time. A late reply trips it, and
 * only a probe that was sent afterwards and answered in time resets it. If it trips again soon, as
 * when probes are fast and values are not, it stays tripped for longer each time.
 *
 * <p>One thread changes it, and any may ask. Times are in nanoseconds.
 */
final class CircuitBreaker {
  private static final long LONGEST_PAUSE = SECONDS.toNanos(8);

  /** A trip this long after the last reset counts as a first one. */
  private static final long FORGET_AFTER = SECONDS.toNanos(10);

  private final long timeout;
  private volatile boolean tripped;
  private boolean trippedBefore;
  private long pause;
  private long lateAt;
  private long resetAt;

  CircuitBreaker(long timeout) {
    this.timeout = timeout;
  }

  boolean isTripped() {
    return tripped;
  }

  /** Notes that a reply is overdue. */
  void onLate(long now) {
    if (!tripped) {
      boolean again = trippedBefore && now - resetAt < FORGET_AFTER;
      pause = again ? Math.min(Math.max(timeout, 2 * pause), LONGEST_PAUSE) : 0;
      trippedBefore = true;
      tripped = true;
    }
    lateAt = now;
  }

  void onProbe(long sentAt, long answeredAt) {
    if (answeredAt - sentAt >= timeout) {
      onLate(answeredAt);
    } else if (tripped && sentAt - lateAt >= pause) {
      resetAt = answeredAt;
      tripped = false;
    }
  }
}
