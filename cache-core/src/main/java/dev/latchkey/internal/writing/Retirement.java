package dev.latchkey.internal.writing;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.table.Table;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/**
 * The report of an entry that goes with the old contents. It is made beforehand, so that a
 * replacement which runs out of memory has changed nothing.
 *
 * @param cause null if the value stays, as the same instance under the same key
 */
record Retirement<K, V>(
    int hash,
    @Nullable Claim<K, V> claim,
    @Nullable V value,
    int weight,
    @Nullable RemovalCause cause,
    @Nullable Deferred report) {

  /**
   * Saves an old node for the open snapshots, which then need no old contents, and returns its
   * report if there is one to submit later. Needs the segment's lock.
   */
  static <K, V> @Nullable Retirement<K, V> of(
      Segment<K, V> segment,
      Node<K, V> node,
      @Nullable Claim<K, V> claim,
      @Nullable Table<K, V> fresh,
      long now) {
    Contents<K, V> old = segment.contents();
    K key = node.key();
    V value = node.value();
    V successor = successor(fresh, node.hash, key);
    RemovalCause cause =
        segment.reports.causeOf(
            node, successor == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED, now);
    if (cause == RemovalCause.EXPIRED && old.hasEvictionListener()) {
      segment.remove(node, cause, now); // It is due to go, whatever comes of the replacement.
      return null;
    }
    if (node.stamp() != old.snapshots.epoch()) {
      segment.guard(node);
      try {
        old.snapshots.preserve(node);
      } finally {
        segment.release(node);
      }
    }
    if (cause == null) {
      return null;
    }
    RemovalCause reported = cause == RemovalCause.REPLACED && successor == value ? null : cause;
    Deferred report =
        segment.reports.prepare(node.hash, claim, key, value, node.weight(), reported);
    return new Retirement<>(node.hash, claim, value, node.weight(), reported, report);
  }

  /** A key that throws must not keep the cache from being replaced. */
  private static <K, V> @Nullable V successor(
      @Nullable Table<K, V> fresh, int hash, @Nullable K key) {
    try {
      Node<K, V> found = fresh == null || key == null ? null : fresh.find(hash, key);
      return found == null ? null : found.value();
    } catch (Throwable fromKey) {
      return null;
    }
  }

  /** Needs the lock of the key's segment in the present contents. Never throws. */
  void submit(Segment<K, V> segment, Leases<V> leases) {
    if (cause == null) {
      leases.release(value); // Not the last user: the new contents retain it too.
    }
    segment.reports.submit(report, claim, value, weight, cause);
  }
}
