package dev.latchkey.internal.snapshot;

import dev.latchkey.internal.entry.Node;
import org.jspecify.annotations.Nullable;

/**
 * The entries of one snapshot that the table no longer holds unchanged. Each stripe has an
 * immutable list, newest first, whose head is guarded by that stripe's lock. A key is in it at most
 * once, so writers never search it.
 */
public final class UndoLog<K, V> {
  /** A link of a list. Not a record, whose equality would recurse down the whole list. */
  public static final class Saved<K, V> {
    public final int hash;
    public final K key;
    public final V value;
    public final @Nullable Saved<K, V> older;

    Saved(int hash, K key, V value, @Nullable Saved<K, V> older) {
      this.hash = hash;
      this.key = key;
      this.value = value;
      this.older = older;
    }
  }

  /** The clock reading against which the snapshot judges expiry. */
  public final long time;

  private final Saved<K, V>[] newest;

  /** Changed only under all the stripes' locks. */
  int epoch;

  @SuppressWarnings("unchecked")
  UndoLog(int stripes, int epoch, long time) {
    this.newest = (Saved<K, V>[]) new Saved<?, ?>[stripes];
    this.epoch = epoch;
    this.time = time;
  }

  /** Returns whether the node is as it was when the snapshot was taken. Needs its lock. */
  public boolean isUnchanged(Node<K, V> node) {
    return node.stamp() < epoch;
  }

  /** Returns the head of a stripe's list. Needs that stripe's lock. */
  public @Nullable Saved<K, V> newest(int stripe) {
    return newest[stripe];
  }

  void save(int hash, K key, V value) {
    int stripe = hash & (newest.length - 1);
    newest[stripe] = new Saved<>(hash, key, value, newest[stripe]);
  }
}
