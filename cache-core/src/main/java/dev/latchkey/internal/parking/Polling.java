package dev.latchkey.internal.parking;

import java.util.concurrent.locks.LockSupport;

/** Waits for a flag whose holder wakes nobody. It allocates nothing, and keeps an interrupt. */
public final class Polling {
  /** Enough for a holder that is running to finish. */
  private static final int SPINS = 64;

  /** Turns offered to a holder that has lost its core. */
  private static final int YIELDS = 16;

  private static final long SLEEP_NANOS = 50_000;

  private Polling() {}

  /**
   * Pauses after this many looks in vain. In the end it sleeps: virtual threads that only yield can
   * keep every carrier among themselves.
   */
  @SuppressWarnings("ThreadPriorityCheck")
  public static void pause(int looks) {
    if (looks < SPINS) {
      Thread.onSpinWait();
    } else if (looks < SPINS + YIELDS) {
      Thread.yield();
    } else {
      boolean interrupted = Thread.interrupted();
      LockSupport.parkNanos(SLEEP_NANOS);
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
