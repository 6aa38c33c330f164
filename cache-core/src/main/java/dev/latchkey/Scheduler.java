package dev.latchkey;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.internal.Log;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** Wakes a cache when its next entry expires. See {@link Latchkey#scheduler(Scheduler)}. */
@FunctionalInterface
public interface Scheduler {
  /** Gives {@code command} to {@code executor} after the delay, unless the future is cancelled. */
  Future<?> schedule(Executor executor, Runnable command, long delay, TimeUnit unit);

  /** Returns the default, which never runs a command. Its futures are already done. */
  static Scheduler disabledScheduler() {
    return Schedulers.DISABLED;
  }

  /** Returns a scheduler on one daemon thread, which starts on need and ends when idle. */
  static Scheduler systemScheduler() {
    return Schedulers.SYSTEM;
  }

  /** Returns a scheduler that waits on {@code service}, and does nothing once that is shut down. */
  static Scheduler forScheduledExecutorService(ScheduledExecutorService service) {
    requireNonNull(service, "service");
    return (executor, command, delay, unit) -> {
      Runnable handOver = Schedulers.handOver(executor, command, unit);
      return service.isShutdown() ? completedFuture(null) : service.schedule(handOver, delay, unit);
    };
  }

  /** Returns a scheduler that logs what {@code scheduler} throws, and always returns a future. */
  static Scheduler guardedScheduler(Scheduler scheduler) {
    requireNonNull(scheduler, "scheduler");
    return (executor, command, delay, unit) -> {
      try {
        Future<?> future = scheduler.schedule(executor, command, delay, unit);
        if (future != null) {
          return future;
        }
      } catch (Throwable t) {
        Log.warn("The scheduler refused a task", t);
      }
      return completedFuture(null);
    };
  }
}
