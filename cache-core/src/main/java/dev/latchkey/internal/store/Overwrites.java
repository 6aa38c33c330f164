package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.tasks.Deferred;
import java.lang.invoke.VarHandle;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Replaces a current value under its node's flag, without the segment's lock. That is possible
 * whenever nothing that the segment keeps has to change, whatever the cache's settings. The entry's
 * is then the only shared cache line that the write needs, and it allocates nothing.
 *
 * <p>Others poll the flag, so nothing here waits while it is set. What would have to wait takes the
 * segment instead.
 */
public final class Overwrites<K, V> {
  /** Stands for the reports of a write that has not happened. */
  private static final Deferred REFUSED = Deferred.of(() -> {});

  private final Store<K, V> store;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Removals<K, V> removals;
  private final Invalidations invalidations;
  private final Broadcast<K> broadcast;

  public Overwrites(Store<K, V> store, Components<K, V> components) {
    this.store = store;
    lifetimes = components.lifetimes();
    entries = components.entries();
    removals = components.removals();
    invalidations = components.invalidations();
    broadcast = components.broadcast();
  }

  /**
   * Returns the value that was replaced; or null, having done nothing, if the write needs the
   * segment's lock.
   *
   * @param node a node that was found in {@code contents}
   * @param expected the instance that must be replaced, or null for any
   * @param basis the {@link ExpiryRules#basis} of the times
   */
  public @Nullable V tryOverwrite(
      Contents<K, V> contents,
      Node<K, V> node,
      K key,
      V value,
      @Nullable Object expected,
      long basis,
      int weight,
      Set<String> tags,
      long deadline,
      long refreshAt,
      long now) {
    int slot = WriterSlots.enter(contents.mark);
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
            || !admits(contents, node, basis, weight, tags, deadline)) {
          return null;
        }
        rest = write(contents, node, key, old, value, weight, tags, deadline, refreshAt, now);
      } finally {
        node.unlock();
      }
    } finally {
      WriterSlots.leave(slot);
    }
    return finish(contents, node, rest, now) ? old : null;
  }

  /**
   * Stores what an unlinked node holds, releases the lock and returns true; or returns false,
   * having done nothing, if the write needs the segment's lock.
   */
  public boolean tryCommit(ThinLock<K, V> lock, V value, Node<K, V> fresh, long basis, long now) {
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
      if (lifetimes.valueAt(node, now) == null
          || !admits(contents, node, basis, weight, tags, deadline)) {
        return false;
      }
      rest =
          write(
              contents, node, lock.key, lock.value, value, weight, tags, deadline, refreshAt, now);
      written = rest != REFUSED;
    } finally {
      if (written) {
        lock.unlock();
      } else {
        node.lockThinly();
      }
    }
    return finish(contents, node, rest, now);
  }

  /** Returns whether the segment need not know of the write. */
  private boolean admits(
      Contents<K, V> contents,
      Node<K, V> node,
      long basis,
      int weight,
      Set<String> tags,
      long deadline) {
    return node.stamp() == contents.snapshots.epoch() // Or a snapshot may need the old value.
        && (!lifetimes.isTimed()
            || (deadline - ((TimedNode<K, V>) node).deadline() >= 0
                && !lifetimes.hasMoved(node, basis, 0)))
        && (!entries.isTagged() || tags.equals(node.tags()))
        && (!entries.isWeighted() || (weight == 0) == (node.weight() == 0));
  }

  /** Changes a busy node, and returns the reports of that; or REFUSED, having done nothing. */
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
    int oldWeight = entries.isWeighted() ? node.weight() : 1;
    int gain = entries.isWeighted() ? weight - oldWeight : 0;
    Object stored = entries.stored(node.hash, value);
    boolean reports = old != value && contents.reports;
    Deferred removal =
        reports
            ? removals.prepare(node.hash, node.key(), old, oldWeight, RemovalCause.REPLACED)
            : null;
    if (gain > 0 && !requireNonNull(contents.budget).tryCharge(gain)) {
      return REFUSED;
    }
    Deferred announcement = REFUSED;
    try {
      announcement = announce(key, reports ? value : null);
    } finally {
      int refund = announcement == REFUSED ? gain : -gain;
      if (refund > 0) {
        requireNonNull(contents.budget).release(refund);
      }
    }
    if (announcement == REFUSED) {
      return REFUSED;
    }
    entries.assign(node, stored, weight, tags, deadline, refreshAt, now);
    invalidations.noteWrite(node.hash);
    node.touch();
    if (reports) {
      removals.submit(removal, oldWeight, RemovalCause.REPLACED);
    }
    return Deferred.join(announcement, removal);
  }

  /** Retains a new value, if any, and returns what tells the cache's link; or does neither. */
  private @Nullable Deferred announce(K key, @Nullable V value) {
    if (value != null && !removals.leases.retainAtOnce(value)) {
      return REFUSED;
    }
    try {
      return broadcast.keyLater(key);
    } catch (Throwable t) {
      removals.leases.cancel(value);
      throw t;
    }
  }

  /** Does what follows the write, and returns whether there was one. */
  private boolean finish(
      Contents<K, V> contents, Node<K, V> node, @Nullable Deferred reports, long now) {
    if (reports == REFUSED) {
      return false;
    }
    // The value and the flag were release stores, which this thread's next read could pass.
    VarHandle.fullFence();
    contents.advise(node, now);
    Deferred.runAll(Deferred.join(reports, store.assist(now)));
    return true;
  }
}
