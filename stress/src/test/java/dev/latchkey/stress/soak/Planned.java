package dev.latchkey.stress.soak;

import dev.latchkey.LoadCycleException;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.RejectedExecutionException;

/** A failure that the soak's own loaders, weighers and functions throw on purpose. */
final class Planned extends RuntimeException {
  private static final long serialVersionUID = 1;

  private Planned() {
    super("planned", null, false, false);
  }

  static void sometimes(int oneIn) {
    if (Key.random(oneIn) == 0) {
      throw new Planned();
    }
  }

  /** Returns whether the soak asks for this failure, by its faults, limits or interrupts. */
  static boolean explains(Throwable failure) {
    if (failure instanceof CompletionException || failure instanceof ExecutionException) {
      return explains(failure.getCause());
    }
    if (failure instanceof LoadCycleException) {
      // Only the ring's loaders can form a cycle, so any other is a false alarm.
      return failure.getMessage().matches(".*: (ring key \\d+ -> )+ring key \\d+");
    }
    return failure instanceof Planned
        || failure instanceof WaitTimeoutException
        || failure instanceof WaitInterruptedException
        || failure instanceof InterruptedException
        || failure instanceof CancellationException
        || failure instanceof RejectedExecutionException;
  }
}
