package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.util.concurrent.Semaphore;

/** Wakes one thread. A ring is kept until that thread next waits, whatever it does meanwhile. */
final class Bell {
  private final Semaphore rings = new Semaphore(0);

  void ring() {
    rings.release();
  }

  /** Waits for a ring or for the time to pass, resets the bell, and returns whether it had rung. */
  boolean await(long nanos) throws InterruptedException {
    boolean rang = rings.tryAcquire(nanos, NANOSECONDS);
    return rings.drainPermits() > 0 || rang;
  }
}
