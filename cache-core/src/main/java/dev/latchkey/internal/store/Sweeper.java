package dev.latchkey.internal.store;

import static dev.latchkey.internal.expiry.TimerWheel.NEVER;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Memo;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.TimerWheel;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Removes expired entries. Each write does a bounded share: a little on its own stripe, so that
 * sweeping keeps up with any number of writers, and more on every stripe if it is the first to see
 * that something is due, so that a quiet stripe is not forgotten.
 */
final class Sweeper<K, V> {
  /** More than the moves that one entry can cost on its way down the wheel's seven levels. */
  private static final int OWN_BUDGET = 16;

  /** Nodes handled in one hold of a stripe's lock: a few microseconds. */
  private static final int BUDGET = 64;

  private final Store<K, V> store;

  /**
   * No stripe is due before this, unless a writer is about to lower it. A writer sets its stripe's
   * time and then reads this; a sweeper resets this and then reads every stripe's. So one of the
   * two sees the other.
   */
  private final AtomicLong nextDue = new AtomicLong(NEVER);

  Sweeper(Store<K, V> store) {
    this.store = store;
  }

  boolean isAnyDue(long now) {
    return isDue(nextDue.get(), now);
  }

  /** Does a writer's share, as part of its change. */
  void assist(Change<K, V> change) {
    long due = nextDue.get();
    if (isDue(due, change.now)) {
      if (nextDue.compareAndSet(due, NEVER)) {
        for (Stripe<K, V> stripe : store.stripes) {
          sweepIfDue(stripe, BUDGET, change);
          change.noteDue(stripe.due);
        }
      }
    } else {
      sweepIfDue(store.stripe(change.hash), OWN_BUDGET, change);
    }
    lowerNextDue(change.due);
  }

  /** Removes all that has expired by {@code now}, even within the wheel's current tick. */
  void sweepAll(long now) {
    for (Stripe<K, V> stripe : store.stripes) {
      for (boolean done = false; !done && stripe.due != NEVER; ) {
        Change<K, V> change = new Change<>(store.contents(), 0, now);
        done = sweep(stripe, BUDGET, change);
        change.noteDue(stripe.due);
        store.finish(change);
      }
    }
  }

  private void sweepIfDue(Stripe<K, V> stripe, int budget, Change<K, V> change) {
    if (isDue(stripe.due, change.now)) {
      sweep(stripe, budget, change);
    }
  }

  /** Returns false if there may be more to do. */
  private boolean sweep(Stripe<K, V> stripe, int budget, Change<K, V> change) {
    stripe.lock();
    try {
      TimerWheel<K, V> wheel = stripe.wheel;
      if (wheel == null || !store.isCurrent(change)) {
        return wheel == null;
      }
      boolean done =
          wheel.advance(
              change.now,
              budget,
              node -> store.lifetimes.timeToKeep(node, change.now),
              node -> expire(stripe, node, change));
      stripe.due = wheel.nextDue();
      return done;
    } finally {
      stripe.unlock();
    }
  }

  /** Removes a node whose time is up. A back-off outlives the value, as a marker. */
  void expire(Stripe<K, V> stripe, TimedNode<K, V> node, Change<K, V> change) {
    Memo memo = Memo.of(node);
    if (memo != null && memo.forgetAt() - change.now > 0) {
      store.editor.mark(stripe, node, memo, change);
    } else {
      store.editor.remove(stripe, node, RemovalCause.EXPIRED, change);
    }
  }

  private void lowerNextDue(long moment) {
    if (moment == NEVER) {
      return;
    }
    long seen = nextDue.get();
    while ((seen == NEVER || moment - seen < 0) && !nextDue.compareAndSet(seen, moment)) {
      seen = nextDue.get();
    }
  }

  private static boolean isDue(long due, long now) {
    return due != NEVER && now - due >= 0;
  }
}
