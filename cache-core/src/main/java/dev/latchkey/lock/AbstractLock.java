package dev.latchkey.lock;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.Lock;
import org.jspecify.annotations.Nullable;

/**
 * Derives every way of taking a lock from two: {@link #tryLock()} and {@link #contend}.
 *
 * <p>No public method here is final, because only then does the compiler repeat it in the public
 * subclasses, where reflection and method references can reach it.
 */
abstract class AbstractLock implements Lock {
  /** Waits for the lock after a failed try. Returns null once it is held, or why it is not. */
  abstract @Nullable GiveUp contend(Limit limit);

  /** Names the present holder for a message. */
  abstract String describeHolder();

  /** Names the lock for a message. */
  abstract String name();

  /** Takes the lock, ignoring interrupts; the thread's interrupt flag is kept. */
  @Override
  public void lock() {
    if (!tryLock()) {
      contend(Limit.UNINTERRUPTIBLE);
    }
  }

  @Override
  public void lockInterruptibly() throws InterruptedException {
    throwIfInterrupted();
    if (!tryLock()) {
      succeeded(contend(Limit.FOREVER));
    }
  }

  @Override
  public boolean tryLock(long time, TimeUnit unit) throws InterruptedException {
    long nanos = unit.toNanos(time);
    throwIfInterrupted();
    return tryLock() || succeeded(contend(Limit.afterNanos(nanos)));
  }

  /**
   * Takes the lock, waiting as long as it takes.
   *
   * @throws WaitInterruptedException if the thread has to wait and is interrupted
   */
  public Guard acquire() {
    return acquire(Wait.forever());
  }

  /** Takes the lock, or throws as {@link Wait} describes. */
  public Guard acquire(Wait wait) {
    GiveUp reason = take(wait);
    if (reason != null) {
      throw Wait.failure(reason, toString());
    }
    return newGuard();
  }

  /** Takes the lock if that needs no waiting. */
  public Optional<Guard> tryAcquire() {
    return tryLock() ? Optional.of(newGuard()) : Optional.empty();
  }

  /**
   * Not supported: of these locks, only {@link Mutex} has conditions.
   *
   * @throws UnsupportedOperationException always
   */
  @Override
  public Condition newCondition() {
    throw new UnsupportedOperationException(name() + " has no conditions; use a Mutex");
  }

  /** Names the lock and its holder. */
  @Override
  public String toString() {
    return name() + " held by " + describeHolder();
  }

  /** Takes the lock and returns null, or returns why not. */
  final @Nullable GiveUp take(Wait wait) {
    if (Wait.isCancelled(wait)) {
      return GiveUp.CANCELLED;
    }
    if (tryLock()) {
      return null;
    }
    GiveUp reason = contend(Wait.start(wait));
    if (reason == null && Wait.isCancelled(wait)) {
      // A cancellation that came before the release wins, whichever the waiter noticed first.
      unlock();
      return GiveUp.CANCELLED;
    }
    return reason;
  }

  private Guard newGuard() {
    return new ThreadGuard() {
      @Override
      protected void release() {
        unlock();
      }
    };
  }

  final IllegalMonitorStateException notHeld() {
    return new IllegalMonitorStateException("The current thread does not hold this " + this);
  }

  final IllegalStateException reentered() {
    return new IllegalStateException(
        name() + " is not reentrant, and the current thread already holds it; use a Mutex");
  }

  static void throwIfInterrupted() throws InterruptedException {
    if (Thread.interrupted()) {
      throw new InterruptedException();
    }
  }

  /** Translates the end of a wait to the JDK's convention. */
  static boolean succeeded(@Nullable GiveUp reason) throws InterruptedException {
    if (reason == GiveUp.INTERRUPTED) {
      Thread.interrupted();
      throw new InterruptedException();
    }
    return reason == null;
  }
}
