package dev.latchkey.internal.expiry;

import dev.latchkey.Scheduler;
import dev.latchkey.internal.tasks.SparseLog;
import dev.latchkey.internal.tasks.Threads;
import java.lang.ref.WeakReference;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The user's scheduler, tied to one cache's executor, so that the scheduler only keeps time. A
 * command that the executor refuses runs on the scheduler's thread, since nothing else would run
 * it.
 */
public final class HandOver implements Scheduler {
  private final Scheduler scheduler;
  private final Executor executor;
  private final SparseLog log = new SparseLog();

  /** A null executor stands for the default. */
  public HandOver(Scheduler scheduler, @Nullable Executor executor) {
    this.scheduler = scheduler;
    this.executor = executor == null ? Threads.workers() : executor;
  }

  /** Uses {@code fallback} only if the cache's executor refuses the command. */
  @Override
  public Future<?> schedule(Executor fallback, Runnable command, long delay, TimeUnit unit) {
    // Weak, because an executor can refer to the cache's owner, which the scheduler must not keep.
    WeakReference<HandOver> weak = new WeakReference<>(this);
    Executor onTime =
        task -> {
          HandOver self = weak.get();
          if (self != null) {
            self.execute(task, fallback);
          }
        };
    return scheduler.schedule(onTime, command, delay, unit);
  }

  private void execute(Runnable task, Executor fallback) {
    try {
      Threads.execute(executor, task);
    } catch (Throwable t) {
      log.warn("The executor refused the removal of expired entries", t);
      fallback.execute(task);
    }
  }
}
