package dev.latchkey.internal.writing;

import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Draft;
import dev.latchkey.internal.store.Loans.Loan;
import org.jspecify.annotations.Nullable;

/** One key's part in an update: its value as the user's function sees it, and then commits it. */
final class Edit<K, V> {
  final K key;
  final int hash;
  @Nullable V original;
  @Nullable V value;

  /** The claim's counts from before the value was read. */
  int revocations;

  int tagInvalidations;

  boolean changed;

  /** Whether an invalidation has beaten the new value, so that the key is removed instead. */
  boolean beaten;

  @Nullable Draft draft;
  @Nullable Node<K, V> node;
  @Nullable Claim<K, V> claim;
  @Nullable Loan<K, V> loan;

  Edit(K key) {
    this.key = key;
    this.hash = Hashing.of(key);
  }

  /** Returns whether an invalidation has gone past the key's lock since the value was read. */
  boolean isRevoked() {
    return claim != null && claim.revocations != revocations;
  }

  /** Returns whether the new value has a tag that was invalidated while it was being made. */
  boolean hasVoidTag() {
    return claim != null && draft != null && claim.isAnyVoid(draft.tags(), tagInvalidations);
  }

  /** Sets the value, or null to remove the key, and returns the one before. */
  @Nullable V set(@Nullable V next) {
    V before = value;
    value = next;
    changed = true;
    return before;
  }
}
