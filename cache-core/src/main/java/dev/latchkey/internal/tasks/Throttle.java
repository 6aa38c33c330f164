package dev.latchkey.internal.tasks;

import dev.latchkey.lock.TtasLock;
import java.util.ArrayDeque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Runs jobs on an executor in order, a limited number at once, from a bounded queue.
 *
 * <p>Each running job has a slot. A slot that comes free takes the next queued job, and is given up
 * only under the lock and with the queue empty, so no job is left behind.
 */
public final class Throttle {
  /** A piece of work. Exactly one of its methods is called, under no lock; neither throws. */
  public interface Job {
    /**
     * Runs the job. If it returns a future, the job keeps its slot until that completes.
     *
     * @param leaveSlot gives the slot up sooner; any thread may call it, any number of times
     */
    @Nullable CompletableFuture<?> run(Runnable leaveSlot);

    /** The queue was full, or the executor threw. */
    void refused(Throwable cause);
  }

  private final Executor executor;
  private final int slots;
  private final int capacity;
  private final TtasLock lock = new TtasLock();
  private final ArrayDeque<Job> queue = new ArrayDeque<>(0);
  private int busy;
  private volatile boolean full;

  public Throttle(Executor executor, int slots, int capacity) {
    this.executor = executor;
    this.slots = slots;
    this.capacity = capacity;
  }

  /** Returns whether a job submitted now would be refused. */
  public boolean isFull() {
    return full;
  }

  /** Starts or queues the job, or refuses it. Never throws. */
  public void submit(Job job) {
    boolean hasSlot;
    lock.lock();
    try {
      hasSlot = busy < slots;
      if (hasSlot) {
        busy++;
      } else if (!full) {
        queue.add(job);
        full = queue.size() == capacity;
        return;
      }
    } finally {
      lock.unlock();
    }
    if (hasSlot) {
      dispatch(job);
    } else {
      job.refused(
          new RejectedExecutionException(capacity + " background tasks are queued already"));
    }
  }

  /** Hands a slot to the executor, refusing jobs for as long as that throws. */
  private void dispatch(@Nullable Job first) {
    for (Job job = first; job != null; job = next()) {
      Job offered = job;
      AtomicBoolean taken = new AtomicBoolean();
      try {
        executor.execute(
            () -> {
              if (!taken.getAndSet(true)) {
                work(offered);
              }
            });
        return;
      } catch (Throwable t) {
        if (taken.getAndSet(true)) {
          return; // The executor threw, but ran the task all the same.
        }
        job.refused(t);
      }
    }
  }

  private void work(Job first) {
    for (Job job = first; job != null; job = next()) {
      AtomicBoolean left = new AtomicBoolean();
      Runnable leaveSlot =
          () -> {
            if (!left.getAndSet(true)) {
              dispatch(next());
            }
          };
      CompletableFuture<?> rest = job.run(leaveSlot);
      if (rest != null && !rest.isDone()) {
        var unused = rest.whenComplete((result, failure) -> leaveSlot.run());
        return;
      }
      if (Thread.interrupted()) {
        // The interrupt is the executor's to deal with, and must not fail the jobs that follow.
        leaveSlot.run();
        Thread.currentThread().interrupt();
      }
      if (left.getAndSet(true)) {
        return;
      }
    }
  }

  private @Nullable Job next() {
    lock.lock();
    try {
      Job job = queue.poll();
      full = false;
      if (job == null) {
        busy--;
      }
      return job;
    } finally {
      lock.unlock();
    }
  }
}
