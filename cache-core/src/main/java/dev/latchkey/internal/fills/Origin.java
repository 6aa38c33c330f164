package dev.latchkey.internal.fills;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.store.EntryFactory;
import org.jspecify.annotations.Nullable;

/**
 * Makes the node of a value that has been loaded elsewhere, as {@link EntryFactory#create} does.
 */
public interface Origin<K, V> {
  Node<K, V> create(int hash, K key, V value, @Nullable Node<K, V> current, long now);
}
