package dev.latchkey.internal.store;

import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * The one exact account that all of a cache's entries count against.
 *
 * <p>A writer changes the table first and then carries the added weight as a private <em>debt</em>.
 * It charges the debt to the budget if that has room, and otherwise pays it off by evicting. Weight
 * that it frees is room at once. No two writers can therefore evict for the same excess, and in a
 * full cache an insert and its victim cancel out: the budget is read but not written.
 *
 * <p>Lowering the maximum makes the room negative. Only the thread that did so evicts for that.
 */
final class Budget {
  private static final VarHandle ROOM = Handles.find(MethodHandles.lookup(), "room", long.class);

  /** Changed only under all the segments' locks. */
  private volatile long maximum;

  @SuppressWarnings("UnusedVariable") // Written through ROOM.
  private volatile long room;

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
    return Math.min(maximum, Long.MAX_VALUE / 2) - room;
  }

  boolean isExceeded() {
    return room < 0;
  }

  /** Charges the weight and returns true, if there is room for it. */
  boolean tryCharge(long weight) {
    for (long seen = room; seen >= weight; seen = room) {
      if (ROOM.compareAndSet(this, seen, seen - weight)) {
        return true;
      }
    }
    return false;
  }

  void release(long weight) {
    ROOM.getAndAdd(this, weight);
  }
}
