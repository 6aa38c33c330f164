package dev.latchkey.internal.writing;

import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Draft;
import org.jspecify.annotations.Nullable;

/** One key's part in an update: its value as the user's function sees it, and then commits it. */
final class Edit<K, V> {
  final K key;
  final int hash;
  @Nullable V original;
  @Nullable V value;
  int revocations;
  boolean changed;

  @Nullable Draft draft;
  @Nullable Node<K, V> node;
  @Nullable Claim<K, V> claim;

  Edit(K key) {
    this.key = key;
    this.hash = Hashing.of(key);
  }

  /** Returns whether an invalidation has gone past the key's lock since the value was read. */
  boolean isRevoked() {
    return claim != null && claim.revocations != revocations;
  }

  /** Sets the value, or null to remove the key, and returns the one before. */
  @Nullable V set(@Nullable V next) {
    V before = value;
    value = next;
    changed = true;
    return before;
  }
}
