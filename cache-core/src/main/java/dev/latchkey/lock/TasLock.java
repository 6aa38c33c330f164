package dev.latchkey.lock;

import dev.latchkey.internal.parking.ThreadIds;

/**
 * A test-and-set lock: every try is an atomic write. It is the simplest lock, and suits one that is
 * almost never contended; waiters slow the holder down, so otherwise prefer {@link TtasLock}.
 *
 * <p>A waiter parks after a short spin. The lock is not reentrant: a call that would wait for the
 * caller's own hold throws {@link IllegalStateException}.
 */
public final class TasLock extends SpinLock {
  /** Creates a free lock. */
  public TasLock() {}

  @Override
  public boolean tryLock() {
    return testAndSet(ThreadIds.currentId());
  }

  @Override
  boolean spin(long tag) {
    return Spin.until(() -> testAndSet(tag));
  }

  @Override
  String name() {
    return "TasLock";
  }
}
