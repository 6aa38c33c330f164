package dev.latchkey.internal.store;

import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;

/**
 * The one exact account that all of a cache's entries count against.
 *
 * <p>A writer changes the table first and then carries the added weight as a private <em>debt</em>.
 * It charges the debt to the budget if that has room, and otherwise pays it off by evicting. Weight
 * that it frees is room at once. No two writers can therefore evict for the same excess, and in a
 * full cache an insert and its victim cancel out: the budget is read but not written.
 *
 * <p>Lowering the maximum makes the room negative. Only the thread that did so evicts for that.
 *
 * <p>Evicting needs a little memory. A debt that fails for want of it passes to the next writer.
 */
final class Budget {
  /** The middle of {@link #padded}. */
  private static final int ROOM = 7;

  /** Changed only under all the segments' locks. */
  private volatile long maximum;

  /** Holds the room on a cache line of its own, away from whatever hits read. */
  private final AtomicLongArray padded = new AtomicLongArray(2 * ROOM + 1);

  private final AtomicLong arrears = new AtomicLong();

  Budget(long maximum) {
    setMaximum(maximum);
  }

  long maximum() {
    return maximum;
  }

  void setMaximum(long next) {
    // Freed weight can be credited before its debt is charged, so leave it room not to overflow.
    release(Math.min(next, Long.MAX_VALUE / 2) - Math.min(maximum, Long.MAX_VALUE / 2));
    maximum = next;
  }

  /** Returns the weight that has been charged. */
  long total() {
    return Math.min(maximum, Long.MAX_VALUE / 2) - padded.get(ROOM);
  }

  boolean isExceeded() {
    return padded.get(ROOM) < 0;
  }

  /** Charges the weight and returns true, if there is room for it. */
  boolean tryCharge(long weight) {
    for (long seen = padded.get(ROOM); seen >= weight; seen = padded.get(ROOM)) {
      if (padded.compareAndSet(ROOM, seen, seen - weight)) {
        return true;
      }
    }
    return false;
  }

  void release(long weight) {
    padded.getAndAdd(ROOM, weight);
  }

  /** Leaves a debt, and any excess over a lowered maximum, to the next writer. */
  void passOn(long debt) {
    long excess = Math.max(0, -padded.get(ROOM));
    release(excess);
    arrears.addAndGet(debt + excess);
  }

  /** Returns the debts that were passed on, which are now the caller's. */
  long takeArrears() {
    return arrears.get() == 0 ? 0 : arrears.getAndSet(0);
  }
}
