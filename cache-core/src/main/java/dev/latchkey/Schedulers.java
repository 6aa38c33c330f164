package dev.latchkey;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.internal.Log;
import dev.latchkey.internal.tasks.Threads;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;

/** The schedulers of which there is one each. */
enum Schedulers implements Scheduler {
  DISABLED,
  SYSTEM;

  @Override
  public Future<?> schedule(Executor executor, Runnable command, long delay, TimeUnit unit) {
    Runnable handOver = handOver(executor, command, unit);
    return this == DISABLED ? completedFuture(null) : Threads.after(unit.toNanos(delay), handOver);
  }

  /** Checks the arguments of {@link #schedule}, and returns what to run after the delay. */
  static Runnable handOver(Executor executor, Runnable command, TimeUnit unit) {
    requireNonNull(executor, "executor");
    requireNonNull(command, "command");
    requireNonNull(unit, "unit");
    return () -> {
      try {
        executor.execute(command);
      } catch (Throwable t) {
        Log.warn("The executor refused a scheduled task", t);
      }
    };
  }
}
