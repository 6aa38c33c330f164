package dev.latchkey.internal.store;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.lock.TtasLock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.locks.LockSupport;

/**
 * A lock for sections that are short and never wait, which is released by a plain store.
 *
 * <p>A miss writes several cache lines that another core has. An atomic release would wait for all
 * of them; after a plain one they arrive while the thread goes on. The price is that a release
 * cannot wake anybody. So waiters spin, then yield, and then queue on a {@link TtasLock}, and only
 * the first of them polls: it spins, and sleeps if the holder has lost its core. Once it has had to
 * sleep, newcomers queue behind it, so nobody starves.
 */
public class SegmentLock {
  /** Pauses before a waiter queues, and again before it sleeps: some microseconds each. */
  private static final int SPINS = Runtime.getRuntime().availableProcessors() > 1 ? 256 : 0;

  /** Turns that a waiter offers a holder who has lost its core, before it queues. */
  private static final int YIELDS = 32;

  private static final long FIRST_SLEEP_NANOS = 10_000;
  private static final long LAST_SLEEP_NANOS = 1_000_000;

  private static final VarHandle HOLDER =
      Handles.find(MethodHandles.lookup(), "holder", long.class);

  /** The holder's thread id, or zero. */
  @SuppressWarnings("UnusedVariable") // Written through HOLDER.
  private volatile long holder;

  /** Set while the first waiter sleeps. */
  private volatile boolean reserved;

  private final TtasLock queue = new TtasLock();

  SegmentLock() {}

  final void lock() {
    // The first try does not read: on a line that another core wrote last, that would be two
    // misses.
    long self = ThreadIds.currentId();
    if (!HOLDER.compareAndSet(this, 0L, self) || (reserved && standBack())) {
      contend(self);
    }
  }

  final boolean tryLock() {
    return holder == 0 && !reserved && HOLDER.compareAndSet(this, 0L, ThreadIds.currentId());
  }

  /**
   * Release, paired with the next holder's compare-and-set. It does none of {@link Store#unlock}'s
   * work.
   */
  public final void unlock() {
    HOLDER.setRelease(this, 0L);
  }

  private boolean standBack() {
    unlock();
    return true;
  }

  private void contend(long self) {
    if (holder == self) {
      throw new IllegalStateException("A key's equals or compareTo must not use the cache");
    }
    if (!reserved && (spin(self) || giveWay(self))) {
      return;
    }
    boolean interrupted = false;
    queue.lock();
    try {
      for (long nanos = FIRST_SLEEP_NANOS;
          !spin(self);
          nanos = Math.min(2 * nanos, LAST_SLEEP_NANOS)) {
        reserved = true;
        interrupted |= Thread.interrupted();
        LockSupport.parkNanos(this, nanos);
      }
    } finally {
      if (reserved) {
        reserved = false;
      }
      queue.unlock();
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  /** Unlike sleeping, this leaves no core idle when threads outnumber the cores. */
  @SuppressWarnings("ThreadPriorityCheck")
  private boolean giveWay(long self) {
    for (int yields = 0; yields < YIELDS && !reserved; yields++) {
      Thread.yield();
      if (holder == 0 && HOLDER.compareAndSet(this, 0L, self)) {
        return true;
      }
    }
    return false;
  }

  /** Looks ever more seldom, so that the holder keeps the cache line to itself. */
  private boolean spin(long self) {
    for (int pauses = 0; holder != 0 || !HOLDER.compareAndSet(this, 0L, self); ) {
      if (pauses >= SPINS) {
        return false;
      }
      pauses += backOff(4 + pauses / 4);
    }
    return true;
  }

  private static int backOff(int pauses) {
    for (int i = 0; i < pauses; i++) {
      Thread.onSpinWait();
    }
    return pauses;
  }
}
