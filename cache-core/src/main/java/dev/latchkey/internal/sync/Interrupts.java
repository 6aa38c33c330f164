package dev.latchkey.internal.sync;

import dev.latchkey.lock.WaitInterruptedException;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ExecutionException;

/** Tells an interrupt, which concerns one thread, from a failure that its waiters share. */
public final class Interrupts {
  /** Cause chains can be circular. */
  private static final int MAX_CAUSES = 16;

  private Interrupts() {}

  /**
   * Returns whether work that has just failed on this thread did so because this thread was
   * interrupted. A client that interrupts a worker of its own, and passes that on as the cause,
   * reports a failure of the source like any other.
   */
  public static boolean isInterruption(Throwable failure) {
    Throwable cause = failure;
    try {
      for (int depth = 0; cause != null && depth < MAX_CAUSES; depth++) {
        if (cause instanceof ExecutionException) {
          break; // What is inside it happened in a task.
        }
        if (cause instanceof InterruptedException || cause instanceof WaitInterruptedException) {
          return Thread.currentThread().isInterrupted() || cause == failure || arose(cause);
        }
        cause = cause.getCause();
      }
    } catch (Throwable ignored) {
      // getCause can be overridden, and the failure must still reach those who wait for it.
    }
    return Thread.currentThread().isInterrupted();
  }

  /**
   * Returns whether the exception was made beneath the method that is asking, and so on this
   * thread.
   */
  private static boolean arose(Throwable cause) {
    Set<String> frames = new HashSet<>();
    Arrays.stream(cause.getStackTrace()).forEach(frame -> frames.add(frame.getClassName()));
    return frames.isEmpty()
        || StackWalker.getInstance()
            .walk(
                stack ->
                    stack
                        .map(StackWalker.StackFrame::getClassName)
                        .dropWhile(Interrupts.class.getName()::equals)
                        .findFirst())
            .filter(frames::contains)
            .isPresent();
  }
}
