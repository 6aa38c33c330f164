package dev.latchkey.internal;

import java.util.concurrent.CompletionException;

/** How a loader's failure travels. */
public final class Failures {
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
  public static Throwable unwrap(Throwable failure) {
    return failure instanceof CompletionException && failure.getCause() != null
        ? failure.getCause()
        : failure;
  }
}
