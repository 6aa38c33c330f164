package dev.latchkey.lock;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.ThreadIds;
import org.jspecify.annotations.Nullable;

/** A non-reentrant lock whose tag is its holder's id, so that it needs no other field. */
abstract class SpinLock extends WordLock {
  /**
   * Releases the lock.
   *
   * @throws IllegalMonitorStateException if the current thread does not hold it
   */
  @Override
  public void unlock() {
    if (!release(ThreadIds.currentId())) {
      throw notHeld();
    }
  }

  /** Returns whether the current thread holds this lock. */
  public boolean isHeldByCurrentThread() {
    return tag() == ThreadIds.currentId();
  }

  @Override
  final @Nullable GiveUp contend(Limit limit) {
    long self = ThreadIds.currentId();
    if (tag() == self) {
      throw reentered();
    }
    return spinThenPark(self, limit);
  }

  @Override
  final String describeHolder() {
    return ThreadIds.describe(tag());
  }
}
