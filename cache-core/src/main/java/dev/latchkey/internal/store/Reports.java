package dev.latchkey.internal.store;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/**
 * Tells the listeners and the statistics of the values that leave one segment. Every method needs
 * its lock, which fixes the order of a key's reports, and defers the user code.
 */
public final class Reports<K, V> {
  private final Segment<K, V> segment;

  Reports(Segment<K, V> segment) {
    this.segment = segment;
  }

  /** Reports the value of a node that is losing it: for {@code cause}, unless it has expired. */
  public void report(Node<K, V> node, @Nullable Claim<K, V> claim, RemovalCause cause, long time) {
    if (segment.contents.reports) {
      reportUnlessBorrowed(
          node.hash, claim, node.key(), node.value(), node.weight(), causeOf(node, cause, time));
    }
  }

  /** Returns why the node's value leaves, or null if there is nothing to report. */
  @Nullable RemovalCause causeOf(Node<K, V> node, RemovalCause cause, long time) {
    if (!segment.contents.reports || node.storedValue() == TimedNode.ABSENT) {
      return null;
    }
    return node.key() == null || segment.contents.lifetimes.valueAt(node, time) == null
        ? RemovalCause.EXPIRED
        : cause;
  }

  void reportUnlessBorrowed(
      int hash,
      @Nullable Claim<K, V> claim,
      @Nullable K key,
      @Nullable V value,
      int weight,
      @Nullable RemovalCause cause) {
    if (cause != null
        && (claim == null || claim.lock == null || !claim.lock.withhold(value, cause))) {
      report(hash, claim, key, value, weight, cause);
    }
  }

  private void report(
      int hash,
      @Nullable Claim<K, V> claim,
      @Nullable K key,
      @Nullable V value,
      int weight,
      RemovalCause cause) {
    if (segment.contents.evictionListener != null && cause.wasEvicted()) {
      Claim<K, V> held = claim;
      try {
        held = claim != null || key == null ? claim : segment.claim(hash, key);
      } catch (Throwable fromKey) {
        // The listener is still called, though a key that cannot be compared cannot be kept
        // waiting.
      }
      segment.defer(
          new EvictionNotice<>(segment.contents.evictionListener, held, key, value, cause));
    }
    segment.defer(segment.contents.removals.report(hash, key, value, weight, cause));
  }

  /** Reports a value that was handed to the cache and will never be stored. */
  public void discard(int hash, K key, V value, RemovalCause cause) {
    segment.defer(segment.contents.removals.discard(hash, key, value, 0, cause));
  }

  /**
   * Ends an update's loan. If the value has left meanwhile, it is reported now.
   *
   * @param writes whether the update has just changed the key, as if the value had stayed until
   *     then
   * @param successor the value that it stored, if any
   */
  public void giveBack(Claim<K, V> claim, boolean writes, @Nullable V successor) {
    KeyLock<K, V> lock = claim.lock();
    V value = lock.borrowed;
    RemovalCause cause = lock.withheld;
    lock.borrowed = null;
    lock.withheld = null;
    if (cause != null && writes && successor == value) {
      segment.defer(
          Deferred.of(
              () -> segment.contents.removals.leases.release(value))); // It was retained anew.
    } else if (cause != null) {
      RemovalCause written = successor == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED;
      report(
          claim.hash,
          claim,
          claim.claimedKey(),
          value,
          lock.borrowedWeight,
          writes ? written : cause);
    }
  }
}
