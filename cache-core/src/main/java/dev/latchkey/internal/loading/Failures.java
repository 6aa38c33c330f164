package dev.latchkey.internal.loading;

import dev.latchkey.lock.WaitInterruptedException;
import java.util.concurrent.CompletionException;

/** How a loader's failure travels. */
public final class Failures {
  /** Cause chains can be circular. */
  private static final int MAX_CAUSES = 16;

  private Failures() {}

  /** Throws an unchecked failure as it is, and a checked one inside a CompletionException. */
  public static RuntimeException rethrow(Throwable failure) {
    if (failure instanceof RuntimeException unchecked) {
      throw unchecked;
    }
    if (failure instanceof Error error) {
      throw error;
    }
    throw new CompletionException(failure);
  }

  /** Removes the wrapper that a future's dependent stage adds. */
  static Throwable unwrap(Throwable failure) {
    return failure instanceof CompletionException && failure.getCause() != null
        ? failure.getCause()
        : failure;
  }

  /** Returns whether a loader that has just failed on this thread did so by being interrupted. */
  static boolean isInterruption(Throwable failure) {
    Throwable cause = failure;
    for (int depth = 0; cause != null && depth < MAX_CAUSES; depth++) {
      if (cause instanceof InterruptedException || cause instanceof WaitInterruptedException) {
        return true;
      }
      cause = cause.getCause();
    }
    return Thread.currentThread().isInterrupted();
  }
}
