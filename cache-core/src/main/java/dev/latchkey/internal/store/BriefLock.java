package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.lock.TtasLock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A lock for sections that are short and never wait, which is released by a plain store.
 *
 * <p>A miss writes several cache lines that another core has. An atomic release would wait for all
 * of them; after a plain one they arrive while the thread goes on. The price is that a release
 * cannot wake anybody. So waiters spin and then queue on a {@link TtasLock}, and only the first of
 * them polls: it spins, and sleeps if the holder has lost its core. Newcomers may pass the queue,
 * so it forms no convoy. Only when its first has lost to them many times must they stand back, so
 * nobody starves.
 */
public class BriefLock {
  /** Pauses before a waiter queues, and again before it sleeps: some microseconds each. */
  private static final int SPINS = Runtime.getRuntime().availableProcessors() > 1 ? 256 : 0;

  private static final long FIRST_SLEEP_NANOS = 10_000;
  private static final long LAST_SLEEP_NANOS = 1_000_000;

  /** Sleeps during which others took the lock, before the first waiter reserves it. */
  private static final int MAX_LOSSES = 8;

  private static final VarHandle QUEUE =
      Handles.find(MethodHandles.lookup(), "queue", TtasLock.class);
  private static final VarHandle HOLDER =
      Handles.find(MethodHandles.lookup(), "holder", long.class);

  /** The holder's thread id, or zero. */
  @SuppressWarnings("UnusedVariable") // Written through HOLDER.
  private volatile long holder;

  /** How often it has been taken. Read racily too, as a measure of how busy it is. */
  private int turns;

  /** Whether a holder has had to wait, since {@link #takeContended}. */
  private boolean contended;

  /** Set while the first waiter is starving. */
  private volatile boolean reserved;

  /** Made by the first thread that needs it. */
  @SuppressWarnings("UnusedVariable") // Written through QUEUE.
  private volatile @Nullable TtasLock queue;

  BriefLock() {}

  final void lock() {
    // The first try does not read: on a line that another core wrote last, that would be two
    // misses.
    long self = ThreadIds.currentId();
    if (!HOLDER.compareAndSet(this, 0L, self) || (reserved && standBack())) {
      contend(self);
      contended = true;
    }
    turns++;
  }

  /** Takes it and returns true, unless that would mean giving up the core. */
  final boolean tryLockSoon() {
    long self = ThreadIds.currentId();
    if (!(HOLDER.compareAndSet(this, 0L, self) || spin(self)) || (reserved && standBack())) {
      return false;
    }
    turns++;
    return true;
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

  /** Needs no lock. A caller that polls it must pause in between, or it may never see a change. */
  final int turns() {
    return turns;
  }

  /** Counts a hold as several. Needs the lock. */
  final void addTurns(int more) {
    turns += more;
  }

  /** Returns whether threads have met here since it last said so. Needs no lock: it is a hint. */
  final boolean takeContended() {
    boolean taken = contended;
    if (taken) {
      contended = false;
    }
    return taken;
  }

  private boolean standBack() {
    unlock();
    return true;
  }

  private void contend(long self) {
    if (holder == self) {
      throw new IllegalStateException("A key's equals or compareTo must not use the cache");
    }
    if (!reserved && spin(self)) {
      return;
    }
    TtasLock line = joinQueue();
    boolean interrupted = false;
    boolean starving = false;
    try {
      int losses = 0;
      for (long nanos = FIRST_SLEEP_NANOS;
          !spin(self);
          nanos = Math.min(2 * nanos, LAST_SLEEP_NANOS)) {
        if (losses == MAX_LOSSES && !starving) {
          starving = true;
          reserved = true;
          nanos = FIRST_SLEEP_NANOS;
        }
        int before = turns;
        interrupted |= Thread.interrupted();
        LockSupport.parkNanos(this, nanos);
        losses += turns == before ? 0 : 1;
      }
    } finally {
      if (starving) {
        reserved = false;
      }
      if (line != null) {
        line.unlock();
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  /** Waits to be first, and returns what to unlock. Without memory it polls beside the first. */
  @SuppressWarnings("LockNotBeforeTry") // The caller unlocks it.
  private @Nullable TtasLock joinQueue() {
    try {
      if (queue == null) {
        QUEUE.compareAndSet(this, (TtasLock) null, new TtasLock());
      }
      TtasLock line = requireNonNull(queue);
      line.lock();
      return line;
    } catch (OutOfMemoryError e) {
      return null;
    }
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
