package dev.latchkey.internal.expiry;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.Scheduler;
import dev.latchkey.internal.Log;
import java.lang.ref.WeakReference;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one task on the user's scheduler, for the earliest moment asked for. The task holds the
 * alarm weakly, so a scheduler never keeps a cache alive.
 */
public final class Alarm {
  /** Keeps a clock that lags from making the scheduler spin. */
  private static final long MIN_DELAY = MILLISECONDS.toNanos(1);

  private final Scheduler scheduler;
  private final Runnable action;
  private final AtomicReference<@Nullable Ring> pending = new AtomicReference<>();

  /** The action must {@link #setFor} the next moment, if there is one. */
  public Alarm(Scheduler scheduler, Runnable action) {
    this.scheduler = scheduler;
    this.action = action;
  }

  /** Makes sure the action runs by about {@code moment}. Runs user code, but never throws. */
  public void setFor(long moment, long now) {
    Ring old = pending.get();
    while (old == null || moment - old.moment < 0) {
      Ring ring = new Ring(this, moment);
      if (pending.compareAndSet(old, ring)) {
        schedule(ring, old, Math.max(MIN_DELAY, moment - now));
        return;
      }
      old = pending.get();
    }
  }

  private void schedule(Ring ring, @Nullable Ring replaced, long delay) {
    try {
      ring.future = scheduler.schedule(Runnable::run, ring, delay, NANOSECONDS);
      Future<?> outdated = replaced == null ? null : replaced.future;
      if (outdated != null) {
        outdated.cancel(false);
      }
    } catch (Throwable t) {
      pending.compareAndSet(ring, null);
      Log.warn("The scheduler refused the removal of expired entries", t);
    }
  }

  private static final class Ring implements Runnable {
    final WeakReference<Alarm> alarm;
    final long moment;
    volatile @Nullable Future<?> future;

    Ring(Alarm alarm, long moment) {
      this.alarm = new WeakReference<>(alarm);
      this.moment = moment;
    }

    @Override
    public void run() {
      Alarm owner = alarm.get();
      if (owner == null) {
        return;
      }
      // Before the action looks at the wheels, so that a moment it misses gets a ring of its own.
      owner.pending.compareAndSet(this, null);
      try {
        owner.action.run();
      } catch (Throwable t) {
        Log.warn("The scheduled removal of expired entries failed", t);
      }
    }
  }
}
