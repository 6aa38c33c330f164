package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.tasks.Deferred;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Replaces a current value under its node's flag, without the segment's lock. That is possible
 * whenever nothing that the segment keeps has to change, whatever the cache's settings. The entry's
 * is then the only shared cache line that the write needs, and it allocates nothing.
 */
public final class Overwrites<K, V> {
  private final Store<K, V> store;
  private final Lifetimes<K, V> lifetimes;
  private final Entries<K, V> entries;
  private final Removals<K, V> removals;
  private final Invalidations invalidations;
  private final Broadcast<K> broadcast;

  public Overwrites(Store<K, V> store, Parts<K, V> parts) {
    this.store = store;
    lifetimes = parts.lifetimes();
    entries = parts.entries();
    removals = parts.removals();
    invalidations = parts.invalidations();
    broadcast = parts.broadcast();
  }

  /**
   * Returns the value that was replaced; or null, having done nothing, if the write needs the
   * segment's lock.
   *
   * @param node a node that was found in {@code contents}
   * @param expected the instance that must be replaced, or null for any
   */
  public @Nullable V tryOverwrite(
      Contents<K, V> contents,
      Node<K, V> node,
      K key,
      V value,
      @Nullable Object expected,
      int weight,
      Set<String> tags,
      long deadline,
      long refreshAt,
      long now) {
    int slot = WriterSlots.enter();
    if (slot == WriterSlots.NONE) {
      return null;
    }
    V old;
    Deferred rest;
    try {
      if (contents.isClosed() || !node.tryLock()) {
        return null;
      }
      try {
        old = lifetimes.valueAt(node, now);
        if (old == null
            || (expected != null && expected != old)
            || !admits(contents, node, weight, tags, deadline)) {
          return null;
        }
        rest = write(contents, node, key, old, value, weight, tags, deadline, refreshAt, now);
      } finally {
        node.unlock();
      }
    } finally {
      WriterSlots.leave(slot);
    }
    Deferred.runAll(followUp(contents, node, rest, now));
    return old;
  }

  /**
   * Stores what an unlinked node holds, releases the lock and returns true; or returns false,
   * having done nothing, if the write needs the segment's lock.
   */
  public boolean tryCommit(ThinLock<K, V> lock, V value, Node<K, V> fresh, long now) {
    Contents<K, V> contents = lock.contents;
    Node<K, V> node = lock.node;
    int weight = fresh.weight();
    Set<String> tags = fresh.tags();
    long deadline = fresh instanceof TimedNode<K, V> timed ? timed.deadline() : 0;
    long refreshAt = fresh instanceof FullNode<K, V> full ? full.refreshAt() : 0;
    if (!lock.resume()) {
      return false;
    }
    Deferred rest;
    boolean written = false;
    try {
      if (lifetimes.valueAt(node, now) == null || !admits(contents, node, weight, tags, deadline)) {
        return false;
      }
      rest =
          write(
              contents, node, lock.key, lock.value, value, weight, tags, deadline, refreshAt, now);
      written = true;
    } finally {
      if (written) {
        lock.unlock();
      } else {
        node.lockThinly();
      }
    }
    Deferred.runAll(followUp(contents, node, rest, now));
    return true;
  }

  /** Returns whether the segment need not know of the write. If so, its weight has been paid. */
  private boolean admits(
      Contents<K, V> contents, Node<K, V> node, int weight, Set<String> tags, long deadline) {
    return node.stamp() == contents.snapshots.epoch() // Or a snapshot may need the old value.
        && (!lifetimes.isTimed() || deadline - ((TimedNode<K, V>) node).deadline() >= 0)
        && (!entries.isTagged() || tags.equals(node.tags()))
        && (!entries.isWeighted() || reweigh(requireNonNull(contents.budget), node, weight));
  }

  /** Changes a busy node, and returns the reports of that. */
  private @Nullable Deferred write(
      Contents<K, V> contents,
      Node<K, V> node,
      K key,
      V old,
      V value,
      int weight,
      Set<String> tags,
      long deadline,
      long refreshAt,
      long now) {
    Deferred report = broadcast.keyLater(key);
    int oldWeight = entries.isWeighted() ? node.weight() : 1;
    if (old != value) {
      removals.leases.retain(value);
    }
    entries.assign(node, entries.stored(node.hash, value), weight, tags, deadline, refreshAt, now);
    invalidations.noteWrite(node.hash);
    node.touch();
    return old == value || !contents.reports
        ? report
        : Deferred.join(
            report, removals.report(node.hash, node.key(), old, oldWeight, RemovalCause.REPLACED));
  }

  private @Nullable Deferred followUp(
      Contents<K, V> contents, Node<K, V> node, @Nullable Deferred reports, long now) {
    if (contents.advice != null) {
      contents.advice.write(node, now);
    }
    return Deferred.join(reports, store.assist(now));
  }

  /** Settles a change of weight and returns true, unless that concerns the eviction policy. */
  private static boolean reweigh(Budget budget, Node<?, ?> node, int weight) {
    int change = weight - node.weight();
    if (change == 0) {
      return true;
    }
    if (weight == 0 || node.weight() == 0) {
      return false;
    }
    if (change < 0) {
      budget.release(-change);
    }
    return change < 0 || budget.tryCharge(change);
  }
}
