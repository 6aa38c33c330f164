package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.Failures;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.TtasLock;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinWorkerThread;
import java.util.concurrent.FutureTask;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * The executor that a cache without one of its own hands to loaders that return futures.
 *
 * <p>Those usually give it a blocking call, so it must be bounded, or a stalled source would cost a
 * thread for each key. But its tasks may also wait for each other's futures, which would deadlock a
 * fixed pool. A fork-join pool adds a thread for each that waits for a future, and for no other.
 */
public final class LoaderPool implements Executor {
  /** As many as run the cache's own calls of a blocking loader for async callers. */
  private static final int RUNNING = 128;

  /** With those that are waiting for a future. */
  private static final int MAX_THREADS = 1024;

  private static final int MAX_TASKS = RUNNING + 131_072;

  /** Guards the rest. */
  private final TtasLock lock = new TtasLock();

  /** Made on need and shut down when idle, since it would end only one idle thread at a time. */
  private @Nullable ForkJoinPool pool;

  private int tasks;
  private boolean watched;

  private LoaderPool() {}

  /** Returns the user's executor, or a new pool if there is none. */
  public static Executor unless(@Nullable Executor given) {
    return given != null ? given : new LoaderPool();
  }

  @Override
  public void execute(Runnable task) {
    requireNonNull(task, "task");
    ClassLoader callers = Thread.currentThread().getContextClassLoader();
    enter()
        .execute(
            () -> {
              try {
                Threads.runWith(callers, task);
              } finally {
                leave();
              }
            });
  }

  private ForkJoinPool enter() {
    lock.lock();
    try {
      if (tasks == MAX_TASKS) {
        throw new RejectedExecutionException(
            "The source seems to have stalled: " + tasks + " tasks of its loader have not ended");
      }
      pool = pool != null ? pool : newPool();
      tasks++;
      return pool;
    } finally {
      lock.unlock();
    }
  }

  private void leave() {
    boolean watch;
    lock.lock();
    try {
      watch = --tasks == 0 && !watched;
      watched |= watch;
    } finally {
      lock.unlock();
    }
    if (watch) {
      var unused = Threads.after(SECONDS.toNanos(Threads.IDLE_SECONDS), this::endIfIdle);
    }
  }

  private void endIfIdle() {
    ForkJoinPool idle = null;
    lock.lock();
    try {
      watched = false;
      if (tasks == 0) {
        idle = pool;
        pool = null;
      }
    } finally {
      lock.unlock();
    }
    if (idle != null) {
      idle.shutdown();
    }
  }

  private static ForkJoinPool newPool() {
    return new ForkJoinPool(
        RUNNING,
        LoaderPool::newThread,
        /* handler= */ null,
        /* asyncMode= */ true,
        /* corePoolSize= */ 0,
        MAX_THREADS,
        /* minimumRunnable= */ 1,
        saturated -> true,
        Threads.IDLE_SECONDS,
        SECONDS);
  }

  /** On a worker, since a fork-join thread always inherits its maker's thread-local values. */
  private static ForkJoinWorkerThread newThread(ForkJoinPool pool) {
    FutureTask<ForkJoinWorkerThread> making =
        new FutureTask<>(() -> ForkJoinPool.defaultForkJoinWorkerThreadFactory.newThread(pool));
    Threads.workers().execute(making);
    boolean interrupted = false;
    try {
      while (true) {
        try {
          ForkJoinWorkerThread thread = making.get();
          thread.setName("latchkey-async-loader");
          return thread;
        } catch (InterruptedException e) {
          interrupted = true;
        } catch (ExecutionException e) {
          throw Failures.rethrow(requireNonNull(e.getCause()));
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
