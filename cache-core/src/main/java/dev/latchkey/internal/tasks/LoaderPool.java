package dev.latchkey.internal.tasks;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.concurrent.Executor;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinWorkerThread;
import java.util.concurrent.atomic.AtomicReference;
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

  /** Made on first use. It needs no shutting down, since its threads end when idle. */
  private final AtomicReference<@Nullable ForkJoinPool> pool = new AtomicReference<>();

  private LoaderPool() {}

  /** Returns the user's executor, or a new pool if there is none. */
  public static Executor unless(@Nullable Executor given) {
    return given != null ? given : new LoaderPool();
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

  private static ForkJoinWorkerThread newThread(ForkJoinPool pool) {
    ForkJoinWorkerThread thread = ForkJoinPool.defaultForkJoinWorkerThreadFactory.newThread(pool);
    thread.setName("latchkey-async-loader");
    return thread;
  }

  @Override
  public void execute(Runnable task) {
    requireNonNull(task, "task");
    ClassLoader callers = Thread.currentThread().getContextClassLoader();
    requireNonNull(pool.updateAndGet(made -> made != null ? made : newPool()))
        .execute(() -> Threads.runWith(callers, task));
  }
}
