package dev.latchkey.internal.sync;

import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.concurrent.CancellationException;

/** Why a wait ended without what it waited for. */
public enum GiveUp {
  TIMED_OUT,
  /** The thread's interrupt flag is still set. */
  INTERRUPTED,
  CANCELLED;

  /** Returns the exception that reports this end of a wait for {@code what}. */
  public RuntimeException toException(String what) {
    return switch (this) {
      case TIMED_OUT -> new WaitTimeoutException("Timed out waiting for " + what);
      case INTERRUPTED -> new WaitInterruptedException("Interrupted while waiting for " + what);
      case CANCELLED -> new CancellationException("Cancelled while waiting for " + what);
    };
  }
}
