package dev.latchkey.lock;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.Polling;
import dev.latchkey.internal.parking.WaitQueue;
import dev.latchkey.internal.parking.Waiter;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * Exclusion in one word: spin briefly, then queue and park.
 *
 * <p>The word is a holder's tag, zero for none, above two flags:
 *
 * <pre>
 * tag  WAKE  RESERVED
 *  0    0    0         free; if anyone is queued, the first is awake and will try
 *  t    0    0         held; likewise
 *  t    1    0         held; the release must wake the first waiter
 *  t    1    1         held, and the first waiter has been overtaken for too long
 *  0    0    1         free for the first waiter only, which has been woken
 * </pre>
 *
 * <p>Only the first waiter competes with newcomers. It parks only after setting WAKE on a held
 * word, and the release clears tag and WAKE in one atomic step, so no wake-up is lost. While it is
 * on its way, releases are as cheap as with no waiter, and a running thread may overtake it: that
 * is what keeps throughput up when threads outnumber cores. RESERVED bounds the overtaking, and the
 * queue is in order, so nobody starves.
 *
 * <p>A waiter that leaves passes the duty on: with the lock, by setting WAKE for its own release;
 * without it, by waking whoever is now first.
 */
abstract class WordLock extends AbstractLock {
  private static final VarHandle WORD = Handles.find(MethodHandles.lookup(), "word", long.class);
  private static final VarHandle WAITERS =
      Handles.find(MethodHandles.lookup(), "waiters", WaitQueue.class);

  private static final long WAKE = 1;
  private static final long RESERVED = 2;
  private static final int TAG_SHIFT = 2;

  /** How long the first waiter lets others overtake it. Dwarfs the cost of one hand-over. */
  private static final long PATIENCE_NANOS = 1_000_000;

  /** The longest back-off, in pauses. With those before it, about a park and an unpark. */
  private static final int LAST_BACK_OFF = Spin.PAYS ? 256 : 0;

  private volatile long word;
  private volatile @Nullable WaitQueue waiters;

  /** Sets the tag of a lock that no other thread can reach yet. */
  final void startHeld(long tag) {
    WORD.set(this, tag << TAG_SHIFT);
  }

  /** Sets the tag if the lock is free, without reading it first. */
  final boolean testAndSet(long tag) {
    return WORD.compareAndSet(this, 0L, tag << TAG_SHIFT);
  }

  /** Sets the tag if the lock is free. A failure leaves the cache line shared. */
  final boolean testAndTestAndSet(long tag) {
    return word == 0 && testAndSet(tag);
  }

  /** Returns the holder's tag, or zero. */
  final long tag() {
    return word >>> TAG_SHIFT;
  }

  /** Returns whether any thread is queued, awake or not. */
  final boolean hasQueue() {
    WaitQueue queue = waiters;
    return queue != null && !queue.isEmpty();
  }

  /** Frees the lock. Returns false, having changed nothing, if it is not held under this tag. */
  final boolean release(long tag) {
    return WORD.compareAndSet(this, tag << TAG_SHIFT, 0L) || releaseAndWake(tag);
  }

  private boolean releaseAndWake(long tag) {
    if (tag() != tag) {
      return false;
    }
    WORD.getAndBitwiseAnd(this, RESERVED);
    WaitQueue queue = waiters;
    if (queue != null) {
      queue.wakeFirst();
    }
    return true;
  }

  /** Sets the tag, waiting if need be. Returns null once it is set, or why it is not. */
  final @Nullable GiveUp spinThenPark(long tag, Limit limit) {
    GiveUp reason = limit.check();
    if (reason != null || spin(tag)) {
      return reason;
    }
    try {
      return park(tag, limit);
    } catch (OutOfMemoryError cannotQueue) {
      // The caller may need this lock in order to release another, so it must not fail.
      for (int looks = 0; !testAndTestAndSet(tag); looks++) {
        if ((reason = limit.check()) != null) {
          return reason;
        }
        Polling.pause(looks);
      }
      return null;
    }
  }

  /** Tries for a few microseconds to set the tag, and returns whether it did. */
  abstract boolean spin(long tag);

  /** Tries after pauses that double, so that the holder keeps the cache line to itself. */
  final boolean backOff(long tag, int firstPauses) {
    // A flag means that others have already spun in vain, and are owed the lock first.
    for (int pauses = firstPauses;
        pauses <= LAST_BACK_OFF && (word & (WAKE | RESERVED)) == 0;
        pauses *= 2) {
      for (int i = 0; i < pauses; i++) {
        Thread.onSpinWait();
      }
      if (testAndTestAndSet(tag)) {
        return true;
      }
    }
    return false;
  }

  private @Nullable GiveUp park(long tag, Limit limit) {
    WaitQueue queue = WaitQueue.in(WAITERS, this);
    boolean acquired = false;
    try (Waiter waiter = queue.join(limit)) {
      GiveUp reason = null;
      while (reason == null && !waiter.isFirst()) {
        reason = waiter.park(this);
      }
      if (reason == null) {
        reason = competeAsFirst(tag, waiter);
      }
      acquired = reason == null;
      return reason;
    } finally {
      if (!acquired) {
        queue.wakeFirst();
      } else if (!queue.isEmpty()) {
        WORD.getAndBitwiseOr(this, WAKE);
      }
    }
  }

  private @Nullable GiveUp competeAsFirst(long tag, Waiter waiter) {
    long since = System.nanoTime();
    long flags = WAKE;
    try {
      while (true) {
        long seen = word;
        if (seen >>> TAG_SHIFT == 0) {
          if (WORD.compareAndSet(this, seen, tag << TAG_SHIFT)) {
            return null;
          }
        } else if (WORD.compareAndSet(this, seen, seen | flags)) {
          GiveUp reason = waiter.park(this);
          if (reason != null) {
            return reason;
          }
          if (System.nanoTime() - since > PATIENCE_NANOS) {
            flags = WAKE | RESERVED;
          }
        }
      }
    } finally {
      // Still first, so the reservation can only be ours.
      if ((word & RESERVED) != 0) {
        WORD.getAndBitwiseAnd(this, ~RESERVED);
      }
    }
  }
}
