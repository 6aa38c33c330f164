package dev.latchkey.internal.loading;

import dev.latchkey.internal.store.Segment;
import org.jspecify.annotations.Nullable;

/**
 * The callers of one {@link Load}. A miss that nobody joins has no such record. The segment's lock
 * guards it.
 */
final class Callers {
  /** That of the caller who made the load, or of the first to join it. */
  final @Nullable ClassLoader classLoader = Thread.currentThread().getContextClassLoader();

  /** The calls that want the load's outcome, or are waiting for it to end. */
  int count;

  /** Whether any has left before that. */
  boolean deserted;

  /** Whether the first wants a lease, for which the outcome is retained. */
  boolean leased;

  /** What the load's job has been told. */
  Demand told = Demand.NONE;

  /** The future that the latest poll of the load was given. Needs no lock. */
  volatile @Nullable CallerFuture<?> poll;

  private @Nullable Waiter waiters;

  /** The waiters that need the load, as a refresh's own future does not; and those that block. */
  private int needy;

  private int blocked;

  /** It never falls, since a loader that has asked once may wait in ways that cannot be seen. */
  private Demand highest = Demand.AWAITED;

  Callers(int count) {
    this.count = count;
  }

  /** Returns the demand of those who wait for the load, or {@code otherwise} if nobody does. */
  Demand demand(boolean allAreNeedy, Demand otherwise) {
    if (blocked > 0) {
      return highest.max(Demand.BLOCKED);
    }
    return needy > 0 || (allAreNeedy && count > 0) ? highest : otherwise;
  }

  void add(Waiter waiter) {
    waiters = waiter.addTo(waiters);
    highest = highest.max(waiter.demand);
    tally(waiter, 1);
  }

  void remove(Waiter waiter) {
    if (waiter.isListed()) {
      waiters = waiter.removeFrom(waiters);
      tally(waiter, -1);
    }
  }

  private void tally(Waiter waiter, int change) {
    needy += waiter.demand.isAtLeast(Demand.AWAITED) ? change : 0;
    blocked += waiter.blocks() ? change : 0;
  }

  void wake(Segment<?, ?> segment) {
    for (Waiter waiter; (waiter = waiters) != null; segment.defer(waiter)) {
      remove(waiter);
    }
  }
}
