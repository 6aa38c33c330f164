package dev.latchkey.internal.loading;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.lock.TtasLock;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * Gives tasks to an executor in order, a limited number at once, from a bounded queue. Each is a
 * task of its own there, so that the executor's other work gets its turns.
 *
 * <p>It does not trust a user's executor to run what it accepts. While tasks fail to start, it
 * submits a probe, ever more seldom. The tasks that have not started by the time the probe does
 * were probably discarded, and are submitted again. A task runs once however often that is.
 */
final class Throttle {
  /** What a task does. At most one of the methods is called, under no lock; neither throws. */
  interface Work {
    void run();

    /** The queue was full, or the executor threw. */
    void refused(Throwable cause);
  }

  /**
   * Tasks that the executor may hold unstarted. Those that are withdrawn cannot be taken from it.
   */
  private static final int MAX_OFFERED = 4_096;

  private static final long FIRST_RETRY = SECONDS.toNanos(2);
  private static final long LAST_RETRY = SECONDS.toNanos(32);

  /** How long a loader on the executor waits for it to start a load that this loader needs. */
  private static final long NESTED_PATIENCE = MILLISECONDS.toNanos(20);

  /** Set while this thread runs a task for a user's executor. */
  private static final ThreadLocal<Boolean> INSIDE = new ThreadLocal<>();

  private final Executor executor;
  private final boolean trusted;
  private final int slots;
  private final int capacity;
  private final String what;

  /** Guards the rest, and the tasks' fields. */
  private final TtasLock lock = new TtasLock();

  private final Set<Task> queue = new LinkedHashSet<>();

  /** The tasks that the executor has been given and has not started, oldest first. */
  private final Set<Task> offered = new LinkedHashSet<>();

  /** The threads that are in {@link #refill}, which therefore need not go into it again. */
  private final List<Thread> refilling = new ArrayList<>(0);

  private int busy;
  private @Nullable Task watched;
  private volatile boolean full;

  /** A null executor stands for the library's own. */
  Throttle(@Nullable Executor executor, int slots, int capacity, String what) {
    this.executor = executor == null ? Threads.loaders() : executor;
    this.trusted = executor == null;
    this.slots = slots;
    this.capacity = capacity;
    this.what = what;
  }

  /** Returns whether a task submitted now would be refused. */
  boolean isFull() {
    return full;
  }

  Task task(Work work) {
    return new Task(work);
  }

  final class Task implements Runnable {
    /** Null once it has started, or has been withdrawn or refused. */
    private @Nullable Work work;

    private volatile boolean waiting = true;
    private boolean hasSlot;

    /** The thread that is inside the executor's {@code execute} with it, if any is. */
    private volatile @Nullable Thread submitter;

    private Task(Work work) {
      this.work = work;
    }

    /** Returns whether the executor has yet to be given it. */
    boolean isWaiting() {
      return waiting;
    }

    /**
     * Starts or queues the task, or refuses it. An urgent one needs no slot. It may be called
     * again.
     */
    void submit(boolean urgent) {
      boolean offers = false;
      boolean overflows = false;
      lock.lock();
      try {
        if (waiting
            && offered.size() < MAX_OFFERED
            && (urgent || (busy < slots && queue.isEmpty()))) {
          offers = true;
          offer(!urgent);
        } else if (waiting && !queue.contains(this)) {
          overflows = full;
          if (!overflows) {
            queue.add(this);
            full = queue.size() >= capacity;
          }
        }
      } finally {
        lock.unlock();
      }
      if (overflows) {
        refuse(
            new RejectedExecutionException(
                capacity + " background " + what + " are queued already"));
      } else if (offers || (urgent && submitter == Thread.currentThread() && isOffered(this))) {
        execute(); // Again, if the executor itself needs the task before it has accepted it.
      }
      if (urgent && !trusted && INSIDE.get() != null) {
        // All the executor's threads may be waiting like this one, so borrow one of our own.
        var unused = Threads.after(NESTED_PATIENCE, this, task -> Threads.loaders().execute(task));
      }
    }

    private void offer(boolean takesSlot) {
      dequeue();
      hasSlot = takesSlot;
      busy += takesSlot ? 1 : 0;
      if (!trusted) {
        offered.add(this);
      }
    }

    private void dequeue() {
      waiting = false;
      if (queue.remove(this)) {
        full = false;
      }
    }

    private void execute() {
      submitter = Thread.currentThread();
      try {
        Threads.execute(executor, this);
        watch(FIRST_RETRY);
      } catch (Throwable t) {
        refuse(t);
      } finally {
        submitter = null;
      }
    }

    /** Returns the work, unless another thread has taken it. */
    private @Nullable Work take() {
      lock.lock();
      try {
        Work taken = work;
        work = null;
        dequeue();
        offered.remove(this);
        return taken;
      } finally {
        lock.unlock();
      }
    }

    private void refuse(Throwable cause) {
      Work taken = take(); // Null if the executor threw, but ran the task all the same.
      if (taken != null) {
        taken.refused(cause);
      }
    }

    @Override
    public void run() {
      Work taken = take();
      if (taken == null) {
        refill();
        return;
      }
      boolean outermost = !trusted && INSIDE.get() == null;
      if (outermost) {
        INSIDE.set(true);
      }
      try {
        taken.run();
      } finally {
        if (outermost) {
          INSIDE.remove();
        }
      }
    }

    /** Withdraws the task if it has not started, and frees its slot. It may be called again. */
    void release() {
      lock.lock();
      try {
        work = null;
        dequeue();
        busy -= hasSlot ? 1 : 0;
        hasSlot = false;
      } finally {
        lock.unlock();
      }
      refill();
    }
  }

  /**
   * Fills the free slots. An executor that runs tasks on the caller makes this loop, not recurse.
   */
  private void refill() {
    for (Task next = next(true); next != null; next = next(false)) {
      next.execute();
    }
  }

  private @Nullable Task next(boolean entering) {
    Thread self = Thread.currentThread();
    lock.lock();
    try {
      if (entering && refilling.contains(self)) {
        return null;
      }
      if (queue.isEmpty() || busy >= slots || offered.size() >= MAX_OFFERED) {
        refilling.remove(self);
        return null;
      }
      if (entering) {
        refilling.add(self);
      }
      Task next = queue.iterator().next();
      next.offer(true);
      return next;
    } finally {
      lock.unlock();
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
    var unused = Threads.after(delay, this, throttle -> throttle.check(delay));
  }

  private void check(long delay) {
    List<Task> suspects;
    lock.lock();
    try {
      suspects = offered.contains(watched) ? List.copyOf(offered) : List.of();
      watched = null;
    } finally {
      lock.unlock();
    }
    if (Threads.isShutDown(executor) && !suspects.isEmpty()) {
      suspects.forEach(Task::execute);
      return;
    }
    watch(suspects.isEmpty() ? FIRST_RETRY : Math.min(2 * delay, LAST_RETRY));
    try {
      if (!suspects.isEmpty()) {
        executor.execute(() -> suspects.stream().filter(this::isOffered).forEach(Task::execute));
      }
    } catch (Throwable stillBusy) {
      // The tasks may yet be in its queue, and the next check tries again.
    }
  }

  private boolean isOffered(Task task) {
    lock.lock();
    try {
      return offered.contains(task);
    } finally {
      lock.unlock();
    }
  }
}
