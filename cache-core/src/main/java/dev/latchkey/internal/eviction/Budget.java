package dev.latchkey.internal.eviction;

import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * The one exact total that all of a cache's entries count against.
 *
 * <p>A writer changes the table first and then carries the difference in weight as a private
 * <em>debt</em>, so the total plus all debts is the weight in the table. Weight that it frees goes
 * off the total at once, so no debt is negative and nobody sees an excess that is not there. It
 * moves the debt into the total only if that fits, and otherwise pays it off by evicting. No two
 * writers can therefore evict for the same excess, and in a full cache an insert and its victim
 * cancel out: the total is read but not written.
 */
public final class Budget {
  private static final VarHandle TOTAL = Handles.find(MethodHandles.lookup(), "total", long.class);

  private volatile long maximum;
  private volatile long total;

  public Budget(long maximum) {
    this.maximum = maximum;
  }

  public long maximum() {
    return maximum;
  }

  /** The caller goes on to {@link #charge} zero, and so takes over any excess. */
  public void setMaximum(long maximum) {
    this.maximum = maximum;
  }

  public long total() {
    return total;
  }

  /** Returns whether a debt would fit at this moment. */
  public boolean fits(long debt) {
    return total + debt <= maximum;
  }

  /**
   * Settles a debt. Returns zero if that is done; otherwise the caller still owes the result, and
   * must evict something and try again.
   */
  public long charge(long debt) {
    long owed = debt;
    while (true) {
      // Every change of the total is followed by a read of the maximum, and the other way round,
      // so a writer and a resize cannot both miss an excess.
      long seen = total;
      long limit = maximum;
      if (seen + owed <= limit) {
        if (owed == 0) {
          return 0;
        }
        if (TOTAL.compareAndSet(this, seen, seen + owed)) {
          owed = 0;
        }
      } else if (seen <= limit) {
        return owed;
      } else if (TOTAL.compareAndSet(this, seen, limit)) {
        owed += seen - limit;
      }
    }
  }

  /** Changes the total whether or not that fits. The next charge takes over any excess. */
  public void force(long debt) {
    TOTAL.getAndAdd(this, debt);
  }
}
