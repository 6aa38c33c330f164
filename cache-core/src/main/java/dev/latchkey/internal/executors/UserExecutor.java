package dev.latchkey.internal.executors;

import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.TtasLock;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * Gives tasks to the user's executor, and does not trust it to run what it accepts. While tasks
 * fail to start, it submits a probe, ever more seldom. The tasks that have not started by the time
 * the probe does were probably discarded, and are submitted again. A task runs once however often
 * that is.
 */
public final class UserExecutor {
  /** What a task does. Neither method is called under a lock, and neither throws. */
  public interface Work extends Runnable {
    void refuse(Throwable cause);
  }

  private static final long FIRST_PROBE = SECONDS.toNanos(2);
  private static final long LAST_PROBE = SECONDS.toNanos(32);

  /** Set while this thread runs a task of any user's executor, or is giving it one. */
  private static final ThreadLocal<Boolean> INSIDE = new ThreadLocal<>();

  public final Executor executor;
  private final Timers timers;
  private final int backlog;

  /** Guards the rest, and the tasks' fields. */
  private final TtasLock lock = new TtasLock();

  /** The tasks that the executor has been given and has not started, oldest first. */
  private final Set<Task> offered = new LinkedHashSet<>();

  /** How many of those have been withdrawn. They are empty, but cannot be taken from it. */
  private int withdrawn;

  private long lastNumber;
  private @Nullable Task watched;

  /** Whether it has started nothing since a task was found to be late. */
  private boolean stuck;

  public UserExecutor(Executor executor, Timers timers, int backlog) {
    this.executor = executor;
    this.timers = timers;
    this.backlog = backlog;
  }

  /** Returns whether waiting on this thread may keep a user's executor from running tasks. */
  public static boolean isInside() {
    return INSIDE.get() != null;
  }

  private static void runInside(Runnable action) {
    boolean outermost = !isInside();
    INSIDE.set(true);
    try {
      action.run();
    } finally {
      if (outermost) {
        INSIDE.remove();
      }
    }
  }

  public final class Task implements Runnable {
    /** Null once it has started, or has been withdrawn or refused. */
    private @Nullable Work work;

    private long number;

    public Task(Work work) {
      this.work = work;
    }

    /** Gives it to the executor, or else refuses its work. */
    public void submit() {
      submit(true);
    }

    /** One that is not {@code refusable} may still be in the executor's queue. */
    private void submit(boolean refusable) {
      boolean interrupted = Thread.interrupted(); // The executor may run it on this very thread.
      try {
        if (offer()) {
          runInside(() -> Threads.execute(executor, this));
          watch(FIRST_PROBE);
        }
      } catch (Throwable t) {
        // Null also if the executor threw, but ran the task all the same.
        Work refused = refusable ? take(false) : null;
        if (refused != null) {
          refused.refuse(t);
        }
      } finally {
        if (interrupted) {
          Thread.currentThread().interrupt();
        }
      }
    }

    private boolean offer() {
      lock.lock();
      try {
        if (work == null) {
          withdrawn -= offered.remove(this) ? 1 : 0;
          return false;
        }
        if (stuck && withdrawn >= backlog) {
          throw new RejectedExecutionException(
              "The executor seems to have stalled: it holds "
                  + withdrawn
                  + " loads that have timed out or lost their callers, and starts none");
        }
        number = ++lastNumber;
        offered.add(this);
        return true;
      } finally {
        lock.unlock();
      }
    }

    private @Nullable Work take(boolean starts) {
      lock.lock();
      try {
        Work taken = work;
        work = null;
        withdrawn -= offered.remove(this) && taken == null ? 1 : 0;
        stuck &= !starts;
        return taken;
      } finally {
        lock.unlock();
      }
    }

    /** Lets go of the work, unless it has started. */
    public void withdraw() {
      lock.lock();
      try {
        withdrawn += work != null && offered.contains(this) ? 1 : 0;
        work = null;
      } finally {
        lock.unlock();
      }
    }

    @Override
    public void run() {
      Work taken = take(true);
      if (taken != null) {
        runInside(taken);
      }
    }
  }

  /** Looks after the delay whether the oldest task that is unstarted now has started. */
  private void watch(long delay) {
    lock.lock();
    try {
      if (watched != null || offered.isEmpty()) {
        return;
      }
      watched = offered.iterator().next();
    } finally {
      lock.unlock();
    }
    var unused = timers.after(delay, this, self -> self.check(delay));
  }

  private void check(long delay) {
    boolean late;
    long last;
    lock.lock();
    try {
      late = offered.contains(watched);
      stuck = late;
      last = lastNumber;
      watched = null;
    } finally {
      lock.unlock();
    }
    watch(late ? Math.min(2 * delay, LAST_PROBE) : FIRST_PROBE);
    try {
      if (late && Threads.isShutDown(executor)) {
        submitAgain(last);
      } else if (late) {
        executor.execute(() -> submitAgain(last));
      }
    } catch (Throwable stillBusy) {
      // The tasks may yet be in its queue, and the next check tries again.
    }
  }

  private void submitAgain(long last) {
    List<Task> lost;
    lock.lock();
    try {
      stuck = false;
      lost = offered.stream().filter(task -> task.number <= last).toList();
    } finally {
      lock.unlock();
    }
    boolean shutDown = Threads.isShutDown(executor);
    lost.forEach(task -> task.submit(shutDown));
  }
}
