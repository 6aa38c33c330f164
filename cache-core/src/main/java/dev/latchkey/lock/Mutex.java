package dev.latchkey.lock;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.ThreadIds;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * The general-purpose lock: reentrant, with conditions, and able to say who holds it.
 *
 * <p>A waiter spins briefly and then parks. A running thread may overtake parked ones, which is
 * fast, but once the first in line is passed over after waiting a millisecond, the next turn is
 * kept for it, so nobody starves. A mutex is one small object, and allocates nothing until a thread
 * parks. It keeps a reference to the last thread that held it.
 */
public final class Mutex extends WordLock {
  private static final VarHandle LAST_OWNER_ID =
      Handles.find(MethodHandles.lookup(), "lastOwnerId", long.class);

  /** Pauses before the first retry: long enough for the holder to get several turns in a row. */
  private static final int FIRST_BACK_OFF = 64;

  // The tag is the holder's id, and these turn it back into a thread. Only a holder writes them,
  // and only if it was not also the last one, since storing a reference can cost a fence.
  private @Nullable Thread lastOwner;
  private long lastOwnerId;

  // Holds beyond the first. Only the owner writes it, or acts on what it reads.
  private int reentries;

  /** Creates a free mutex. */
  public Mutex() {}

  /** Creates a mutex that a thread holds once. The caller must publish it safely. */
  Mutex(Thread holder, long holderId) {
    startHeld(holderId);
    lastOwner = holder;
    lastOwnerId = holderId;
  }

  @Override
  public boolean tryLock() {
    long self = ThreadIds.currentId();
    if (testAndSet(self)) {
      sign(self);
      return true;
    }
    if (tag() == self) {
      reenter();
      return true;
    }
    return false;
  }

  private void sign(long self) {
    if (lastOwnerId != self) {
      lastOwner = Thread.currentThread();
      // Release, paired with the acquire in owner(): whoever sees this id sees no earlier thread.
      LAST_OWNER_ID.setRelease(this, self);
    }
  }

  private void reenter() {
    if (reentries == Integer.MAX_VALUE - 1) {
      throw new IllegalStateException("A thread cannot hold a Mutex more than 2^31 - 1 times");
    }
    reentries++;
  }

  @Override
  @Nullable GiveUp contend(Limit limit) {
    long self = ThreadIds.currentId();
    GiveUp reason = spinThenPark(self, limit);
    if (reason == null) {
      sign(self);
    }
    return reason;
  }

  // Behind a queue, threads outnumber what the lock can serve. One that spun would mostly pull the
  // guarded data away from the core that is getting work done.
  @Override
  boolean spin(long tag) {
    return !hasQueue() && backOff(tag, FIRST_BACK_OFF);
  }

  /**
   * Releases one hold.
   *
   * @throws IllegalMonitorStateException if the current thread has none
   */
  @Override
  public void unlock() {
    long self = ThreadIds.currentId();
    if (reentries > 0 && tag() == self) {
      reentries--;
    } else if (!release(self)) {
      throw notHeld();
    }
  }

  /** Returns a new condition of this mutex. */
  @Override
  public MutexCondition newCondition() {
    return new MutexCondition(this);
  }

  /** Returns the thread that holds this mutex, or null. Any thread may ask. */
  public @Nullable Thread owner() {
    long holder = tag();
    return holder != 0 && holder == (long) LAST_OWNER_ID.getAcquire(this) ? lastOwner : null;
  }

  /** Returns how many holds the current thread has; zero if it is not the owner. */
  public int holdCount() {
    return isHeldByCurrentThread() ? reentries + 1 : 0;
  }

  /** Returns whether the current thread holds this mutex. */
  public boolean isHeldByCurrentThread() {
    return tag() == ThreadIds.currentId();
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
    return ThreadIds.describe(owner());
  }

  @Override
  String name() {
    return "Mutex";
  }
}
