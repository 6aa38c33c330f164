package dev.latchkey.lock;

import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.ThreadIds;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;

/**
 * A test-and-test-and-set lock for short critical sections: a waiter only reads until the lock
 * looks free, backs off exponentially, and parks after a few microseconds. Nobody starves.
 *
 * <p>The lock is not reentrant: a call that would wait for the caller's own hold throws {@link
 * IllegalStateException}. It allocates nothing until a thread parks. Extend it to put the fields
 * that it guards on the lock's own cache line; its behaviour cannot be overridden.
 */
public class TtasLock extends SpinLock {
  /** Pauses before the first retry: about a critical section of a few stores. */
  private static final int FIRST_BACK_OFF = 8;

  /** Creates a free lock. */
  public TtasLock() {}

  @Override
  public final boolean tryLock() {
    return testAndTestAndSet(ThreadIds.currentId());
  }

  @Override
  public final boolean tryLock(long time, TimeUnit unit) throws InterruptedException {
    return super.tryLock(time, unit);
  }

  @Override
  public final void lock() {
    // The first try does not read: on a line that another core wrote last, that would be two
    // misses.
    if (!testAndSet(ThreadIds.currentId())) {
      contend(Limit.UNINTERRUPTIBLE);
    }
  }

  @Override
  public final void lockInterruptibly() throws InterruptedException {
    super.lockInterruptibly();
  }

  @Override
  public final void unlock() {
    super.unlock();
  }

  @Override
  public final Guard acquire() {
    return super.acquire();
  }

  @Override
  public final Guard acquire(Wait wait) {
    return super.acquire(wait);
  }

  @Override
  public final Optional<Guard> tryAcquire() {
    return super.tryAcquire();
  }

  @Override
  public final boolean isHeldByCurrentThread() {
    return super.isHeldByCurrentThread();
  }

  @Override
  public final Condition newCondition() {
    return super.newCondition();
  }

  @Override
  final boolean spin(long tag) {
    return backOff(tag, FIRST_BACK_OFF);
  }

  @Override
  final String name() {
    return "TtasLock";
  }
}
