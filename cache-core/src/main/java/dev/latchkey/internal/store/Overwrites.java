package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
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
    Deferred report;
    Deferred removal = null;
    try {
      if (contents.isClosed() || !node.tryLock()) {
        return null;
      }
      try {
        old = lifetimes.valueAt(node, now);
        if (old == null
            || (expected != null && expected != old)
            || node.stamp() != contents.snapshots.epoch() // A snapshot may need the old value.
            || (lifetimes.isTimed() && deadline - ((TimedNode<K, V>) node).deadline() < 0)
            || (entries.isTagged() && !tags.equals(node.tags()))
            || (entries.isWeighted() && !reweigh(requireNonNull(contents.budget), node, weight))) {
          return null;
        }
        report = broadcast.keyLater(key);
        int oldWeight = entries.isWeighted() ? node.weight() : 1;
        if (old != value) {
          removals.leases.retain(value);
        }
        entries.assign(
            node, entries.stored(node.hash, value), weight, tags, deadline, refreshAt, now);
        invalidations.noteWrite(node.hash);
        if (old != value && contents.reports) {
          removal = removals.report(node.hash, node.key(), old, oldWeight, RemovalCause.REPLACED);
        }
        node.touch();
      } finally {
        node.unlock();
      }
    } finally {
      WriterSlots.leave(slot);
    }
    if (contents.advice != null) {
      contents.advice.write(node, now);
    }
    Deferred.runAll(report);
    Deferred.runAll(Deferred.join(removal, store.assist(now)));
    return old;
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
