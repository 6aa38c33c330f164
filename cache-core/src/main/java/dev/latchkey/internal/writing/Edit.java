package dev.latchkey.internal.writing;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/** One key's part in an update: its value as the user's function sees it, and then commits it. */
final class Edit<K, V> {
  final Claim<K, V> claim;
  @Nullable V original;
  @Nullable V value;
  boolean changed;
  boolean borrowed;

  /** The lock's count from before the value was read. */
  int revocations;

  /** A node with the new value, unless there is none. */
  @Nullable Node<K, V> fresh;

  /** Whether that node has been linked ahead of the commit. */
  boolean reserved;

  /** What that node's times were worked out from. */
  long basis;

  /** The eviction listener's call that has to end before the key is read again. */
  @Nullable EvictionNotice<K, V> notice;

  /** What is to be done once the key is unlocked. */
  @Nullable Deferred later;

  Edit(Claim<K, V> claim) {
    this.claim = claim;
  }

  K key() {
    return claim.claimedKey();
  }

  /** Returns whether an invalidation has gone past the key's lock since the value was read. */
  boolean isRevoked() {
    return claim.lock().revocations() != revocations;
  }

  /** Sets the value, or null to remove the key, and returns the one before. */
  @Nullable V set(@Nullable V next) {
    V before = value;
    value = next;
    changed = true;
    return before;
  }

  void awaitListener(Deadline deadline) {
    if (notice != null) {
      notice.await(deadline);
    }
  }
}
