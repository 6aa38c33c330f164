package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/**
 * Tells the listeners and the statistics of the values that leave one segment. Every method needs
 * its lock, which fixes the order of a key's reports, and defers the user code.
 *
 * <p>All that can fail comes before the change: {@link #claimFor} and {@link #prepare}. After it
 * comes {@link #submit}. A null cause means that there is nothing to report.
 */
public final class Reports<K, V> {
  private final Segment<K, V> segment;

  Reports(Segment<K, V> segment) {
    this.segment = segment;
  }

  /** Reports a value that was retained for a key, and could not be stored. */
  public void reportUnfit(Node<K, V> node, RemovalCause cause) {
    K key = node.key();
    if (segment.contents.reports && key != null) {
      Claim<K, V> claim = null;
      try {
        claim = notifies(cause) ? segment.claim(node.hash, key) : null;
      } catch (Throwable fromKey) {
        // The listener is still called, though the key cannot be kept waiting.
      }
      V value = node.value();
      submit(
          prepare(node.hash, claim, key, value, node.weight(), cause),
          null,
          value,
          node.weight(),
          cause);
    }
  }

  /** Returns why the node's value leaves, or null if there is nothing to report. */
  public @Nullable RemovalCause causeOf(Node<K, V> node, RemovalCause cause, long time) {
    if (!segment.contents.reports || node.storedValue() == TimedNode.ABSENT) {
      return null;
    }
    return node.key() == null || segment.contents.lifetimes.valueAt(node, time) == null
        ? RemovalCause.EXPIRED
        : cause;
  }

  private boolean notifies(@Nullable RemovalCause cause) {
    return segment.contents.evictionListener != null && cause != null && cause.wasEvicted();
  }

  /** Returns the claim of a guarded node, which is made if the eviction listener needs one. */
  @Nullable Claim<K, V> claimFor(
      Node<K, V> node, @Nullable K key, @Nullable Claim<K, V> claim, @Nullable RemovalCause cause) {
    try {
      return claim == null && key != null && notifies(cause)
          ? segment.newClaim(node.hash, key, node)
          : claim;
    } catch (Throwable fromKey) {
      return null; // The listener is still called, though the key cannot be kept waiting.
    }
  }

  /** Returns what {@link #submit} needs. It changes nothing. */
  public @Nullable Deferred prepare(
      int hash,
      @Nullable Claim<K, V> claim,
      @Nullable K key,
      @Nullable V value,
      int weight,
      @Nullable RemovalCause cause) {
    if (cause == null) {
      return null;
    }
    Deferred removal = segment.contents.removals.prepare(hash, key, value, weight, cause);
    return notifies(cause)
        ? new EvictionNotice<>(
            requireNonNull(segment.contents.evictionListener), claim, key, value, cause, removal)
        : removal;
  }

  /** Reports a value that has left, unless an update has borrowed it. Never throws. */
  public void submit(
      @Nullable Deferred prepared,
      @Nullable Claim<K, V> claim,
      @Nullable V value,
      int weight,
      @Nullable RemovalCause cause) {
    if (cause == null
        || (claim != null && claim.lock != null && claim.lock.withhold(value, cause, prepared))) {
      return;
    }
    Deferred removal = prepared;
    if (prepared instanceof EvictionNotice<?, ?> notice) {
      notice.post();
      segment.defer(notice);
      removal = notice.removal;
    }
    segment.contents.removals.submit(removal, weight, cause);
    segment.defer(removal);
  }

  /** Reports a value that was handed to the cache and will never be stored. */
  public void discard(int hash, K key, V value, RemovalCause cause) {
    segment.defer(segment.contents.removals.discard(hash, key, value, 0, cause));
  }

  /**
   * Ends an update's loan. If the value has left meanwhile, it is reported now. Never throws.
   *
   * @param writes whether the update has just changed the key, as if the value had stayed until
   *     then
   * @param successor the value that it stored, if any
   */
  public void giveBack(Claim<K, V> claim, boolean writes, @Nullable V successor) {
    KeyLock<K, V> lock = claim.lock();
    V value = lock.borrowed;
    RemovalCause cause = lock.withheld;
    Deferred report = lock.withheldReport;
    lock.borrowed = null;
    lock.withheld = null;
    lock.withheldReport = null;
    RemovalCause written = successor == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED;
    try {
      if (cause != null && writes && successor == value) {
        // It was retained anew.
        segment.defer(Deferred.of(() -> segment.contents.removals.leases.release(value)));
        return;
      }
      if (cause != null && writes && cause != written) {
        report =
            prepare(claim.hash, claim, claim.claimedKey(), value, lock.borrowedWeight, written);
        cause = written;
      }
    } catch (VirtualMachineError e) {
      // The report that was withheld is true as well.
    }
    submit(report, null, value, lock.borrowedWeight, cause);
  }
}
