package dev.latchkey.internal.loading;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.TtasLock;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Runs loaders on the executor, and bounds what a stalled source can cost in threads.
 *
 * <p>A load that a blocked caller waits for goes straight to the executor, since those are as few
 * as the callers' own threads. Refreshes, and loads for async callers, each go through a {@link
 * Throttle}. A loader that is still running when its callers have left, or when it has timed out,
 * is <em>abandoned</em>. While too many are, new jobs are refused.
 */
final class Dispatcher {
  static final int MAX_QUEUED_REFRESHES = 16_384;

  /** Loads for async callers that run at once, and that wait for that. */
  private static final int MAX_ASYNC_LOADS = 128;

  private static final int MAX_QUEUED_LOADS = 131_072;

  private static final int MAX_ABANDONED = 192;

  /** So that one key which always hangs cannot use up the allowance of all. */
  private static final int MAX_ABANDONED_PER_KEY = 16;

  private final Throttle refreshes;
  private final Throttle loads;

  private final TtasLock lock = new TtasLock();

  /** The abandoned jobs: in all, and for each key's hash. Changed under the lock. */
  private volatile int abandoned;

  private final Map<Integer, Integer> abandonedByHash = new ConcurrentHashMap<>();

  Dispatcher(Settings<?, ?> settings) {
    int queued = Math.max(1, MAX_QUEUED_REFRESHES / Math.max(1, settings.refreshBatch));
    refreshes = new Throttle(settings.executor, settings.maximumRefreshes, queued, "refreshes");
    loads = new Throttle(settings.executor, MAX_ASYNC_LOADS, MAX_QUEUED_LOADS, "loads");
  }

  /** Returns whether a refresh of this key would be refused. */
  boolean isFull(int hash) {
    return refreshes.isFull() || isStalled(hash);
  }

  private boolean isStalled(int hash) {
    return abandoned >= MAX_ABANDONED_PER_KEY
        && (abandoned >= MAX_ABANDONED
            || abandonedByHash.getOrDefault(hash, 0) >= MAX_ABANDONED_PER_KEY);
  }

  /**
   * Returns the job of one load.
   *
   * @param body returns whether the job keeps its place among the running ones until {@link
   *     Job#finish}
   */
  Job job(
      int hash,
      boolean asRefresh,
      @Nullable ClassLoader loader,
      Predicate<Job> body,
      BiConsumer<Job, Throwable> refusal) {
    return new Job(hash, asRefresh, false, loader, body, refusal);
  }

  /** As {@link #job}, for a batch. */
  Job sharedJob(
      int hash,
      boolean asRefresh,
      @Nullable ClassLoader loader,
      Predicate<Job> body,
      BiConsumer<Job, Throwable> refusal) {
    return new Job(hash, asRefresh, true, loader, body, refusal);
  }

  /**
   * One call of a loader on the executor. Its methods need no lock of the cache's, and never throw.
   */
  final class Job implements Throttle.Work {
    private final int hash;
    private final boolean asRefresh;
    private final boolean shared;
    private final @Nullable ClassLoader classLoader;
    private final Predicate<Job> body;
    private final BiConsumer<Job, Throwable> refusal;
    private final Throttle.Task task;

    // Each side sets its flag and then reads the other's, so one of them releases the task.
    private volatile boolean running;
    private volatile boolean finished;

    /** Whether it is among the abandoned jobs, and whether it can no longer be. Under the lock. */
    private boolean counted;

    private boolean over;

    private Job(
        int hash,
        boolean asRefresh,
        boolean shared,
        @Nullable ClassLoader classLoader,
        Predicate<Job> body,
        BiConsumer<Job, Throwable> refusal) {
      this.hash = hash;
      this.asRefresh = asRefresh;
      this.shared = shared;
      this.classLoader = classLoader;
      this.body = body;
      this.refusal = refusal;
      this.task = (asRefresh ? refreshes : loads).task(this);
    }

    boolean isShared() {
      return shared;
    }

    /** Returns whether the executor has yet to be given it. */
    boolean isWaiting() {
      return task.isWaiting();
    }

    boolean isWaitingAsRefresh() {
      return asRefresh && isWaiting();
    }

    /** Sends it on its way, past the limit if {@code urgent}. It may be called again. */
    void submit(boolean urgent) {
      if (isWaiting() && isStalled(hash)) {
        refused(stalled());
      } else {
        task.submit(urgent);
      }
    }

    private RejectedExecutionException stalled() {
      return new RejectedExecutionException(
          "The source seems to have stalled: "
              + abandoned
              + " loader calls have not returned, though they have timed out or their callers have left. No more are started while there are "
              + MAX_ABANDONED
              + ", or "
              + MAX_ABANDONED_PER_KEY
              + " for this key");
    }

    @Override
    public void run() {
      running = true;
      boolean keepsPlace = false;
      ClassLoader own = Threads.swapClassLoader(classLoader);
      try {
        if (!counted && isStalled(hash)) {
          throw stalled();
        }
        keepsPlace = body.test(this);
      } catch (Throwable beforeStart) {
        refusal.accept(this, beforeStart);
      } finally {
        Threads.swapClassLoader(own);
        running = false;
        count(false);
        if (finished || !keepsPlace) {
          task.release();
        }
      }
    }

    @Override
    public void refused(Throwable cause) {
      refusal.accept(this, cause);
      release();
    }

    /** Says that its load has ended. */
    void finish() {
      finished = true;
      if (!running) {
        release();
      }
    }

    /** Withdraws it if it has not started, and lets the next job take its place. */
    void release() {
      task.release();
      if (!running) {
        count(false);
      }
    }

    /** Says that nobody waits for it any more. */
    void abandon() {
      count(true);
    }

    /** Abandons a job that may never end, and which must not keep others from running. */
    void writeOff() {
      abandon();
      release();
    }

    @SuppressWarnings("NonAtomicVolatileUpdate") // Under the lock.
    private void count(boolean abandons) {
      lock.lock();
      try {
        if (counted != abandons && !over) {
          counted = abandons;
          abandoned += abandons ? 1 : -1;
          abandonedByHash.merge(
              hash,
              abandons ? 1 : -1,
              (count, change) -> count + change == 0 ? null : count + change);
        }
        over |= !abandons;
      } finally {
        lock.unlock();
      }
    }
  }
}
