package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;

/**
 * The replies that Redis owed at one moment. It can owe them for hours, so this attaches nothing to
 * them: a future that combined them would stay in memory until they came, once for each who asked.
 */
record Confirmation(List<? extends CompletableFuture<?>> replies) {
  /** How often a long wait asks whether it is still of use. */
  private static final long SLICE = MILLISECONDS.toNanos(100);

  boolean isComplete() {
    return replies.stream().allMatch(reply -> reply.isDone() && !reply.isCompletedExceptionally());
  }

  /** Returns whether all have come within that time, and before waiting became futile. */
  boolean await(long nanos, BooleanSupplier futile) throws InterruptedException {
    long start = System.nanoTime();
    for (CompletableFuture<?> reply : replies) {
      while (!reply.isDone()) {
        long left = nanos - (System.nanoTime() - start);
        if (left <= 0 || futile.getAsBoolean()) {
          return false;
        }
        try {
          reply.get(Math.min(left, SLICE), NANOSECONDS);
        } catch (ExecutionException | TimeoutException ignored) {
          // The loop and the result look at the reply itself.
        }
      }
    }
    return isComplete();
  }
}
