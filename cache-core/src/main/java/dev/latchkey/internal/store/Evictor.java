package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/** Makes each writer pay for the weight that it added, on its own thread, one lock at a time. */
final class Evictor<K, V> {
  /** Victims taken in one hold of another segment's lock. */
  private static final int BATCH = 16;

  /** The most victims that a writer takes from its own segment before it turns to the largest. */
  private static final int MAX_OWN_VICTIMS = 256;

  /**
   * Looks for expired entries that may find none, before a writer evicts instead. When reads have
   * put every deadline off, a search for one would visit the whole cache.
   */
  private static final int VAIN_LOOKS = 16;

  private static final int VAIN_SWEEPS = 2;

  /** One write in this many, of those that evict, compares its segment's size with another's. */
  private static final int COMPARISON_ODDS = 16;

  private final Sweeper<K, V> sweeper;

  Evictor(Sweeper<K, V> sweeper) {
    this.sweeper = sweeper;
  }

  /**
   * Pays the holder's debt under the lock that it holds anyway. Some is left only if expired
   * entries elsewhere should go first, or the segment is getting too small.
   */
  void payHere(Segment<K, V> segment) {
    Budget budget = requireNonNull(segment.contents.budget);
    int looks = VAIN_LOOKS;
    int quota = Math.min(BATCH + segment.evictable() / 8, MAX_OWN_VICTIMS);
    for (; segment.debt() > 0; quota--) {
      if (budget.tryCharge(segment.debt())) {
        segment.takeDebt();
      } else if (quota > 0 && looks-- > 0 && DeadlineIndex.isDue(segment.due(), segment.now())) {
        segment.expirations.expire(segment.now(), 1);
      } else if (quota <= 0
          || sweeper.isAnyDue(segment.now())
          || isTooSmall(segment)
          || !segment.evict()) {
        break;
      }
    }
  }

  /** Segments should hold about equally many entries, as they would under a single policy. */
  private boolean isTooSmall(Segment<K, V> segment) {
    int own = segment.evictable();
    int turn = segment.countEviction();
    if (own > BATCH && turn % COMPARISON_ODDS != 0) {
      return false;
    }
    Segment<K, V>[] all = segment.contents.segments();
    Segment<K, V> other =
        own > BATCH ? all[(turn / COMPARISON_ODDS) & (all.length - 1)] : all[largest(all)];
    return other.evictable() > own + own / 8;
  }

  /**
   * Pays a debt from the largest segments. With none, evicts down to a maximum that was lowered. If
   * memory runs out, the next writer pays the rest.
   */
  @Nullable Deferred pay(Contents<K, V> contents, long debt, long now) {
    Budget budget = requireNonNull(contents.budget);
    boolean shrinks = debt == 0;
    Deferred deferred = null;
    long left = debt;
    try {
      for (int sweeps = VAIN_SWEEPS; !contents.isRetired() && isOwing(budget, left, shrinks); ) {
        if (sweeps > 0 && sweeper.isAnyDue(now)) {
          long before = contents.size();
          deferred = Deferred.join(deferred, sweeper.sweep(now, true));
          sweeps -= shrinks || contents.size() < before ? 0 : 1;
          continue;
        }
        Segment<K, V> segment = contents.lock(largest(contents.segments()));
        try {
          segment.owe(left, now);
          // Clearing ends all debts.
          for (int count = 0; count < BATCH && !contents.isRetired() && segment.evict(); count++) {
            if (!isOwing(budget, segment.debt(), shrinks)) {
              segment.takeDebt();
              break;
            }
          }
        } finally {
          left = segment.takeDebt();
          deferred = Deferred.join(deferred, segment.takeDeferredAndUnlock());
        }
      }
    } catch (VirtualMachineError e) {
      budget.passOn(left);
    }
    return deferred;
  }

  /** Returns false if the debt is nothing, or has now been charged. */
  private static boolean isOwing(Budget budget, long debt, boolean shrinks) {
    return shrinks ? budget.isExceeded() : debt > 0 && !budget.tryCharge(debt);
  }

  private static int largest(Segment<?, ?>[] all) {
    int largest = 0;
    for (int i = 1; i < all.length; i++) {
      largest = all[i].evictable() > all[largest].evictable() ? i : largest;
    }
    return largest;
  }
}
