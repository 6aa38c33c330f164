package dev.latchkey.internal.sync;

import dev.latchkey.lock.WaitInterruptedException;

/** Tells an interrupt, which concerns one thread, from a failure that its waiters share. */
public final class Interrupts {
  /** Cause chains can be circular. */
  private static final int MAX_CAUSES = 16;

  private Interrupts() {}

  /** Returns whether work that has just failed on this thread did so by being interrupted. */
  public static boolean isInterruption(Throwable failure) {
    Throwable cause = failure;
    try {
      for (int depth = 0; cause != null && depth < MAX_CAUSES; depth++) {
        if (cause instanceof InterruptedException || cause instanceof WaitInterruptedException) {
          return true;
        }
        cause = cause.getCause();
      }
    } catch (Throwable ignored) {
      // getCause can be overridden, and the failure must still reach those who wait for it.
    }
    return Thread.currentThread().isInterrupted();
  }
}
