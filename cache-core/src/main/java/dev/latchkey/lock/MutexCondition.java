package dev.latchkey.lock;

import static dev.latchkey.lock.AbstractLock.succeeded;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.WaitQueue;
import dev.latchkey.internal.parking.Waiter;
import java.util.Date;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import org.jspecify.annotations.Nullable;

/**
 * A condition of a {@link Mutex}, whose waits can also be cancelled.
 *
 * <p>Every method needs the mutex, and throws {@link IllegalMonitorStateException} without it. A
 * wait releases all the thread's holds and has them back when it returns or throws, which can take
 * longer than its timeout. Signals go to the longest waiter, and never to one that gives up. A
 * thread that is already interrupted or cancelled throws without releasing the mutex.
 */
public final class MutexCondition implements Condition {
  private final Mutex mutex;

  // A signal is removal from this queue. A waiter that gives up tries to remove itself, and exactly
  // one of the two succeeds.
  private final WaitQueue waiters = new WaitQueue();

  MutexCondition(Mutex mutex) {
    this.mutex = mutex;
  }

  /** Waits for a signal, or throws as {@link Wait} describes. */
  public void await(Wait wait) {
    GiveUp reason = blockUntilSignalled(Wait.start(wait));
    if (reason != null) {
      throw Wait.failure(reason, "a signal on a condition");
    }
  }

  @Override
  public void await() throws InterruptedException {
    succeeded(blockUntilSignalled(Limit.FOREVER));
  }

  @Override
  public boolean await(long time, TimeUnit unit) throws InterruptedException {
    return succeeded(blockUntilSignalled(Limit.afterNanos(unit.toNanos(time))));
  }

  @Override
  public void awaitUninterruptibly() {
    blockUntilSignalled(Limit.UNINTERRUPTIBLE);
  }

  @Override
  public long awaitNanos(long nanosTimeout) throws InterruptedException {
    Limit limit = Limit.afterNanos(nanosTimeout);
    succeeded(blockUntilSignalled(limit));
    return limit.nanosLeft();
  }

  @Override
  @SuppressWarnings("JavaUtilDate") // The interface asks for it.
  public boolean awaitUntil(Date deadline) throws InterruptedException {
    long now = System.currentTimeMillis();
    long millis = Math.max(now, deadline.getTime()) - now;
    return succeeded(blockUntilSignalled(Limit.afterNanos(TimeUnit.MILLISECONDS.toNanos(millis))));
  }

  @Override
  public void signal() {
    mutex.checkHeld();
    waiters.dismissFirst();
  }

  @Override
  public void signalAll() {
    mutex.checkHeld();
    waiters.dismissAll();
  }

  private @Nullable GiveUp blockUntilSignalled(Limit limit) {
    mutex.checkHeld();
    // A wait with no time left still lets others in, since its caller may be polling for them.
    GiveUp early = limit.check();
    if (early != null && early != GiveUp.TIMED_OUT) {
      return early;
    }
    int holds = 0;
    try (Waiter waiter = waiters.join(limit)) {
      holds = mutex.unlockFully();
      while (waiter.isQueued()) {
        GiveUp reason = waiter.parkManaged(this);
        if (reason != null && waiter.leave()) {
          return reason;
        }
      }
      return null;
    } finally {
      if (holds > 0) {
        mutex.relock(holds);
      }
    }
  }
}
