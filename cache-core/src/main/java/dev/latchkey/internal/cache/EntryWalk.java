package dev.latchkey.internal.cache;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.table.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Consumer;

/**
 * Iterates over a live cache. It meets each key at most once, and every key that is present
 * throughout. It holds a few nodes at a time, but reads each value only when asked for it.
 */
final class EntryWalk<K, V, T> extends KeyedIterator<K, T> {
  private final Store<K, V> store;
  private final ExpiryRules<K, V> lifetimes;
  private final BiFunction<K, V, T> element;
  private final List<Node<K, V>> batch = new ArrayList<>();
  private Contents<K, V> batchContents;
  private int index;
  private long position;

  EntryWalk(
      Store<K, V> store,
      ExpiryRules<K, V> lifetimes,
      BiFunction<K, V, T> element,
      Consumer<K> remover) {
    super(remover);
    this.lifetimes = lifetimes;
    this.store = store;
    this.element = element;
    this.batchContents = store.contents();
  }

  @Override
  boolean advance() {
    if (index < batch.size()) {
      visit(batch.get(index++));
    } else if (position == Table.END) {
      return false;
    } else {
      batch.clear();
      index = 0;
      batchContents = store.contents();
      position = batchContents.walk(position, batch);
    }
    return true;
  }

  private void visit(Node<K, V> node) {
    K key = node.key();
    if (key == null) {
      return;
    }
    // Nodes of contents that were since cleared or replaced keep their outdated values.
    Contents<K, V> contents = store.contents();
    Node<K, V> current = contents == batchContents ? node : contents.find(node.hash, key);
    V value = lifetimes.valueAt(current, lifetimes.now());
    if (value != null) {
      offer(key, element.apply(key, value));
    }
  }
}
