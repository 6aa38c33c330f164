package dev.latchkey.internal.store;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.eviction.Budget;
import dev.latchkey.internal.eviction.Lanes;

/**
 * Makes each writer pay for the weight it added, on its own thread. It holds one lock at a time: a
 * lane's to choose a victim, then the victim's stripe's to remove it.
 */
final class Evictor<K, V> {
  private final Store<K, V> store;

  Evictor(Store<K, V> store) {
    this.store = store;
  }

  /** Pays for one insert under its own stripe's lock, if a tray has a victim ready. */
  void evictAtOnce(Stripe<K, V> stripe, Change<K, V> change) {
    Node<K, V> arrival = change.admitted;
    // Expired entries go first, when the change is settled.
    if (arrival == null
        || !change.contents.isFullWithTrays()
        || store.sweeper.isAnyDue(change.now)) {
      return;
    }
    Node<K, V> victim = change.contents.nextVictim(arrival.hash);
    if (victim != null) {
      change.contents.takeVictimsPlace(arrival);
      change.admitted = null;
      if (victim.isLive()) {
        store.editor.unlink(stripe, victim, RemovalCause.SIZE, change);
      }
    }
  }

  /** Hands the change's new nodes to the policy, and evicts until its debt is settled. */
  void settle(Change<K, V> change) {
    Budget budget = change.contents.budget;
    Lanes<K, V> lanes = change.contents.lanes;
    if (budget == null || lanes == null) {
      return;
    }
    if (change.oversized != null) {
      change.oversized.forEach(node -> dropIfOversized(node, budget, change));
    }
    if (change.admittedBefore != null) {
      change.admittedBefore.forEach(lanes::add);
    }
    Node<K, V> victim = null;
    if (change.admitted != null) {
      if (budget.fits(change.debt)) {
        lanes.add(change.admitted);
      } else {
        victim = lanes.exchange(change.admitted, budget.maximum());
      }
    }
    while (victim == null || evict(victim, change)) {
      change.debt = budget.charge(change.debt);
      if (change.debt == 0) {
        return;
      }
      victim = lanes.victim(change.hash, budget.maximum());
      if (victim == null && passOnDebt(budget, lanes, change)) {
        return;
      }
    }
  }

  /**
   * Every other entry is in the hands of a writer who is about to add or evict it, and who charges
   * the budget afterwards, so leaves the debt to them. Returns false if one has finished meanwhile,
   * and may have missed it.
   */
  private boolean passOnDebt(Budget budget, Lanes<K, V> lanes, Change<K, V> change) {
    budget.force(change.debt);
    change.debt = 0;
    Node<K, V> arrival = lanes.victim(change.hash, budget.maximum());
    if (arrival != null) {
      lanes.add(arrival);
    }
    return arrival == null;
  }

  /** Returns false if the cache was cleared meanwhile, which ends all debts. */
  private boolean evict(Node<K, V> victim, Change<K, V> change) {
    Stripe<K, V> stripe = store.stripe(victim.hash);
    stripe.lock();
    try {
      if (!store.isCurrent(change)) {
        return false;
      }
      if (victim.weight() == 0) {
        victim.setQueued(false);
      } else if (victim.isLive()) {
        store.editor.unlink(stripe, victim, RemovalCause.SIZE, change);
      }
      return true;
    } finally {
      stripe.unlock();
    }
  }

  /** An entry that can never fit must not push all the others out first. */
  private void dropIfOversized(Node<K, V> node, Budget budget, Change<K, V> change) {
    Stripe<K, V> stripe = store.stripe(node.hash);
    stripe.lock();
    try {
      if (store.isCurrent(change) && node.isLive() && node.weight() > budget.maximum()) {
        store.editor.remove(stripe, node, RemovalCause.SIZE, change);
      }
    } finally {
      stripe.unlock();
    }
  }
}
