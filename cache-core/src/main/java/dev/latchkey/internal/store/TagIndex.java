package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Node;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** One stripe's nodes by tag. A tag leaves with its last node. Nodes hash by identity. */
final class TagIndex<K, V> {
  private final Map<String, Set<Node<K, V>>> byTag = new HashMap<>();

  void add(Node<K, V> node) {
    for (String tag : node.tags()) {
      byTag.computeIfAbsent(tag, unused -> new HashSet<>(2)).add(node);
    }
  }

  void remove(Node<K, V> node) {
    for (String tag : node.tags()) {
      Set<Node<K, V>> nodes = byTag.get(tag);
      if (nodes != null && nodes.remove(node) && nodes.isEmpty()) {
        byTag.remove(tag);
      }
    }
  }

  Set<String> tags() {
    return byTag.keySet();
  }

  List<Node<K, V>> nodes(String tag) {
    return List.copyOf(byTag.getOrDefault(tag, Set.of()));
  }
}
