package dev.latchkey.internal.store;

import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/**
 * What the holder of a segment's lock leaves for {@link Store#unlock}. Every hold writes these
 * fields, so they extend the lock to lie beside it in memory. Every method needs the lock.
 */
abstract class PendingMaintenance<K, V> extends BriefLock {
  /** The holder has changed an entry. */
  static final int CHANGED = 1;

  /** The earliest deadline is earlier than before, or there is none any more. */
  static final int DUE = 2;

  /** The number of nodes has changed by enough to ask whether the cache should be resized. */
  static final int RESIZE = 4;

  private byte chores;

  /** The weight that the holder has added and not yet charged to the budget. */
  private long debt;

  /** The time of the holder's change. */
  private long now;

  private @Nullable Deferred deferred;
  private @Nullable Arrival<K, V> arrivals;

  /** Notes something for the lock's holder to do after it has let go. */
  public final void defer(@Nullable Deferred action) {
    if (action != null) {
      deferred = Deferred.join(deferred, action);
    }
  }

  final @Nullable Deferred takeDeferred() {
    Deferred taken = deferred;
    if (taken != null) {
      deferred = null;
    }
    return taken;
  }

  final void addArrival(Arrival<K, V> arrival) {
    arrivals = Arrival.join(arrival, arrivals);
  }

  final @Nullable Arrival<K, V> takeArrivals() {
    Arrival<K, V> taken = arrivals;
    arrivals = null;
    return taken;
  }

  final void note(int chore) {
    chores = (byte) (chores | chore);
  }

  final void note(int chore, long time) {
    note(chore);
    now = time;
  }

  final boolean hasChanged() {
    return chores != 0;
  }

  /** Returns the chores, and forgets them. */
  int takeChores() {
    int taken = chores;
    chores = 0;
    return taken;
  }

  /** Adds to the debt, and returns the sum. */
  final long addDebt(long weight) {
    return debt += weight;
  }

  final long takeDebt() {
    long taken = debt;
    debt = 0;
    return taken;
  }

  final long debt() {
    return debt;
  }

  final long now() {
    return now;
  }
}
