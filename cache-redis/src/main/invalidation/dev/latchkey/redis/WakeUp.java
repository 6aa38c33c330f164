package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.util.concurrent.Semaphore;

/** Wakes one thread. A signal is kept until that thread next waits, whatever it does meanwhile. */
final class WakeUp {
  private final Semaphore signals = new Semaphore(0);

  void signal() {
    signals.release();
  }

  /** Waits for a signal or for the time to pass, and returns whether it took a signal. */
  boolean await(long nanos) throws InterruptedException {
    boolean signalled = signals.tryAcquire(nanos, NANOSECONDS);
    return signals.drainPermits() > 0 || signalled;
  }
}
