package dev.latchkey.internal.expiry;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.Scheduler;
import dev.latchkey.internal.tasks.SparseLog;
import dev.latchkey.internal.tasks.Threads;
import java.lang.ref.WeakReference;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Keeps at most one task on the user's scheduler, for the earliest moment asked for, and runs it at
 * most once a second. The task holds the alarm weakly, so a scheduler never keeps a cache alive.
 */
public final class Alarm {
  private static final long PACE = SECONDS.toNanos(1);

  /** How late a task may be before it is replaced, since an executor can drop one silently. */
  private static final long LOST = SECONDS.toNanos(60);

  private final Scheduler scheduler;
  private final Runnable action;
  private final BooleanSupplier needed;
  private final SparseLog log = new SparseLog();
  private final AtomicReference<@Nullable Task> pending = new AtomicReference<>();

  /** The moment for which the last task that ran was set. */
  private volatile long lastRun = NEVER;

  /** When a task was last cancelled for want of entries, by {@link System#nanoTime}. */
  private volatile long lastCancel = System.nanoTime() - PACE;

  private final AtomicBoolean cancelsLater = new AtomicBoolean();

  /** The tasks whose time has come and whose action has not ended. The first runs it for all. */
  private final AtomicInteger rings = new AtomicInteger();

  /**
   * @param action must {@link #setFor} the next moment, if there is one
   * @param needed says whether anything is left to expire
   */
  public Alarm(Scheduler scheduler, Runnable action, BooleanSupplier needed) {
    this.scheduler = scheduler;
    this.action = action;
    this.needed = needed;
  }

  /**
   * Makes sure that the action runs within a second of {@code due}. Runs user code; never throws.
   */
  public void setFor(long due, long now) {
    long last = lastRun;
    long paced = last != NEVER && due - last < PACE ? last + PACE : due;
    long moment = paced - now < 0 ? now : paced;
    for (Task old = pending.get(); old == null || !old.serves(moment, now); old = pending.get()) {
      Task task = new Task(this, moment);
      if (pending.compareAndSet(old, task)) {
        try {
          task.future = scheduler.schedule(Runnable::run, task, moment - now, NANOSECONDS);
          cancel(
              pending.get() == task ? null : task); // Whoever withdrew it may have found no future.
          cancel(old);
        } catch (Throwable t) {
          pending.compareAndSet(task, null);
          log.warn("The scheduler refused the removal of expired entries", t);
        }
        return;
      }
    }
  }

  /**
   * As {@link #cancelIfIdle}, but at most once a second: a scheduler may keep each cancelled task
   * until its time, and a cache can run empty with every other call.
   */
  public void cancelSoonIfIdle(long now) {
    if (System.nanoTime() - lastCancel >= PACE) {
      cancelIfIdle(now);
    } else if (pending.get() != null && !cancelsLater.getAndSet(true)) {
      var unused =
          Threads.after(
              PACE,
              this,
              alarm -> {
                alarm.cancelsLater.set(false);
                alarm.cancelIfIdle(now);
              });
    }
  }

  /** Withdraws the task if nothing is left to expire, so that it keeps no scheduler running. */
  public void cancelIfIdle(long now) {
    Task task = pending.get();
    if (task == null || needed.getAsBoolean() || !pending.compareAndSet(task, null)) {
      return;
    }
    lastCancel = System.nanoTime();
    try {
      cancel(task);
    } catch (Throwable t) {
      log.warn("The scheduler's task could not be cancelled", t);
    }
    if (needed.getAsBoolean()) {
      setFor(now, now); // A writer has just relied on that task.
    }
  }

  /** Runs the action on one thread at a time, so that a listener that blocks holds only one. */
  private void ring() {
    if (rings.getAndIncrement() > 0) {
      return;
    }
    int answered;
    do {
      answered = rings.get();
      try {
        action.run();
      } catch (Throwable t) {
        log.warn("The scheduled removal of expired entries failed", t);
      }
    } while (rings.addAndGet(-answered) > 0);
  }

  private static void cancel(@Nullable Task task) {
    Future<?> future = task == null ? null : task.future;
    if (future != null) {
      future.cancel(false);
    }
  }

  private static final class Task implements Runnable {
    final WeakReference<Alarm> alarm;
    final long moment;
    volatile @Nullable Future<?> future;

    Task(Alarm alarm, long moment) {
      this.alarm = new WeakReference<>(alarm);
      this.moment = moment;
    }

    boolean serves(long wanted, long now) {
      return moment - wanted <= PACE && now - moment < LOST;
    }

    @Override
    public void run() {
      Alarm owner = alarm.get();
      // Before the action looks at the entries, so that a moment it misses gets a task of its own.
      if (owner == null || !owner.pending.compareAndSet(this, null)) {
        return;
      }
      owner.lastRun = moment;
      owner.ring();
    }
  }
}
