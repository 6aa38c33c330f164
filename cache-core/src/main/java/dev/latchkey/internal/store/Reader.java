package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.Lifetimes;
import org.jspecify.annotations.Nullable;

/** Reads entries that the {@link Front} cannot, and does what a read means for their deadlines. */
public final class Reader<K, V> {
  private final Store<K, V> store;
  private final Lifetimes<K, V> lifetimes;

  Reader(Store<K, V> store) {
    this.store = store;
    this.lifetimes = store.lifetimes;
  }

  /** Returns the key's current value without counting as use. */
  public @Nullable V peek(Object key) {
    Node<K, V> node = store.contents().find(Hashing.of(key), key);
    return node == null ? null : lifetimes.valueAt(node, lifetimes.now());
  }

  /** Returns the key's value and counts that as use; or removes it, if its time is up. */
  public @Nullable V read(int hash, Object key) {
    Contents<K, V> contents = store.contents();
    Node<K, V> node = contents.find(hash, key);
    if (node == null) {
      return null;
    }
    long now = lifetimes.now();
    V value = use(contents, node, now);
    if (value == null
        && node instanceof TimedNode<K, V> timed
        && lifetimes.timeToKeep(timed, now) <= 0) {
      reap(contents, timed, now);
    }
    return value;
  }

  /** Returns the node's value if it is current, and counts that as use. */
  public @Nullable V use(Contents<K, V> contents, Node<K, V> node, long now) {
    V value =
        lifetimes.readsMoveDeadlines()
            ? readAndMoveDeadline(contents, (TimedNode<K, V>) node, now)
            : lifetimes.valueAt(node, now);
    if (value != null) {
      node.touch();
    }
    return value;
  }

  private @Nullable V readAndMoveDeadline(Contents<K, V> contents, TimedNode<K, V> node, long now) {
    // Before the value, so that a write in between makes the move fail.
    long deadline = node.deadline();
    V value = lifetimes.valueAt(node, now);
    if (value != null) {
      long moved = lifetimes.deadlineAfterRead(node, value, deadline, now);
      if (moved - deadline > 0) {
        // Losing to another reader costs at most the time between our two clock readings.
        node.moveDeadline(deadline, moved);
      } else if (moved != deadline) {
        moveDeadline(contents, node, deadline, moved, now);
      }
    }
    return value;
  }

  /**
   * Moves a deadline either way, unless it has changed. Bringing one closer needs the stripe's
   * lock, because the wheel and open snapshots must know.
   */
  public boolean moveDeadline(
      Contents<K, V> contents, TimedNode<K, V> node, long expected, long deadline, long now) {
    Change<K, V> change = new Change<>(contents, node.hash, now);
    Stripe<K, V> stripe = store.stripe(node.hash);
    stripe.lock();
    try {
      if (!store.isCurrent(change) || !node.isLive()) {
        return false;
      }
      contents.history.preserve(node);
      if (!node.moveDeadline(expected, deadline)) {
        return false;
      }
      store.editor.reschedule(stripe, node, change);
    } finally {
      stripe.unlock();
    }
    store.finish(change);
    return true;
  }

  /** Removes an expired node if that needs no waiting; otherwise a sweep will. */
  private void reap(Contents<K, V> contents, TimedNode<K, V> node, long now) {
    Stripe<K, V> stripe = store.stripe(node.hash);
    if (!stripe.tryLock()) {
      return;
    }
    Change<K, V> change;
    try {
      change = new Change<>(contents, node.hash, now);
      if (store.isCurrent(change) && node.isLive() && lifetimes.timeToKeep(node, now) <= 0) {
        store.sweeper.expire(stripe, node, change);
      }
    } finally {
      stripe.unlock();
    }
    store.finish(change);
  }
}
