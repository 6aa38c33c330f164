package dev.latchkey.lock;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.GiveUp;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * The general-purpose lock: reentrant, with conditions, and able to say who holds it.
 *
 * <p>A waiter spins briefly and then parks. A running thread may overtake parked ones, which is
 * fast, but once the first in line has been passed over for a millisecond the lock is kept for it,
 * so nobody starves. A mutex is one small object, and allocates nothing until a thread parks.
 */
public final class Mutex extends WordLock {
  private static final VarHandle OWNER =
      Handles.find(MethodHandles.lookup(), "owner", Thread.class);

  /** The tag of every holder, since the owner field tells them apart. */
  private static final long HELD = 1;

  // Written only while the word is held. A plain read can be stale, but it equals the reading
  // thread only if that thread is the owner, because it always sees its own latest write.
  private @Nullable Thread owner;

  // Holds beyond the first. Only the owner touches it.
  private int reentries;

  /** Creates a free mutex. */
  public Mutex() {}

  @Override
  public boolean tryLock() {
    Thread self = Thread.currentThread();
    if (owner == self) {
      reenter();
      return true;
    }
    if (testAndSet(HELD)) {
      OWNER.setOpaque(this, self);
      return true;
    }
    return false;
  }

  private void reenter() {
    if (reentries == Integer.MAX_VALUE - 1) {
      throw new IllegalStateException("A thread cannot hold a Mutex more than 2^31 - 1 times");
    }
    reentries++;
  }

  @Override
  @Nullable GiveUp contend(Deadline deadline) {
    GiveUp reason = spinThenPark(HELD, deadline);
    if (reason == null) {
      OWNER.setOpaque(this, Thread.currentThread());
    }
    return reason;
  }

  /**
   * Releases one hold.
   *
   * @throws IllegalMonitorStateException if the current thread has none
   */
  @Override
  public void unlock() {
    checkHeld();
    if (reentries > 0) {
      reentries--;
    } else {
      OWNER.setOpaque(this, (Thread) null);
      release(HELD);
    }
  }

  /** Returns a new condition of this mutex. */
  @Override
  public MutexCondition newCondition() {
    return new MutexCondition(this);
  }

  /** Returns the thread that holds this mutex, or null. Any thread may ask. */
  public @Nullable Thread owner() {
    return (Thread) OWNER.getVolatile(this);
  }

  /** Returns how many holds the current thread has; zero if it is not the owner. */
  public int holdCount() {
    return isHeldByCurrentThread() ? reentries + 1 : 0;
  }

  /** Returns whether the current thread holds this mutex. */
  public boolean isHeldByCurrentThread() {
    return owner == Thread.currentThread();
  }

  void checkHeld() {
    if (!isHeldByCurrentThread()) {
      throw notHeld();
    }
  }

  /** Releases all the current thread's holds, and returns how many there were. */
  int unlockFully() {
    checkHeld();
    int holds = reentries + 1;
    reentries = 0;
    unlock();
    return holds;
  }

  /** Undoes {@link #unlockFully}. */
  void relock(int holds) {
    lock();
    reentries = holds - 1;
  }

  @Override
  String describeHolder() {
    return Threads.describe(owner());
  }

  @Override
  String name() {
    return "Mutex";
  }
}
