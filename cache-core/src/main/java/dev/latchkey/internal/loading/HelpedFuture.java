package dev.latchkey.internal.loading;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Wait;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/**
 * A future whose {@code join} and {@code get} wait as the cache's blocking calls do. So they find
 * cycles, and depend neither on a queue nor on other callers' callbacks.
 */
abstract class HelpedFuture<T> extends CompletableFuture<T> {
  /**
   * Waits for the work behind the future. Returns true if nothing is left but to complete it, and
   * false if the wait has ended or the thread is interrupted.
   */
  abstract boolean help(Deadline deadline);

  @Override
  public final T join() {
    boolean interrupted = false;
    try {
      do {
        interrupted |= Thread.interrupted();
      } while (!isDone() && !help(Deadline.FOREVER));
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
    return super.join();
  }

  @Override
  public final T get() throws InterruptedException, ExecutionException {
    help(Deadline.FOREVER);
    return super.get();
  }

  @Override
  public final T get(long timeout, TimeUnit unit)
      throws InterruptedException, ExecutionException, TimeoutException {
    long nanos = Math.max(0, unit.toNanos(timeout));
    Deadline deadline = Deadline.start(Wait.atMost(Duration.ofNanos(nanos)));
    return super.get(help(deadline) ? deadline.nanosLeft() : 0, NANOSECONDS);
  }
}
