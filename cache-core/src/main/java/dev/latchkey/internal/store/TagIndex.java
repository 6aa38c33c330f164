package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Node;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * One segment's nodes by tag. A tag leaves with its last node. Nodes hash by identity.
 *
 * <p>A node is added before it gets a tag and removed after it has lost it. So when memory runs out
 * the index may list too much, but never too little.
 */
final class TagIndex<K, V> {
  private final Map<String, Set<Node<K, V>>> byTag = new HashMap<>();

  void add(Node<K, V> node, Set<String> tags) {
    for (String tag : tags) {
      byTag.computeIfAbsent(tag, unused -> new HashSet<>(2)).add(node);
    }
  }

  /** Takes the node off those of the tags that it does not keep. Never throws. */
  void remove(Node<K, V> node, Set<String> tags, Set<String> kept) {
    try {
      for (String tag : tags) {
        Set<Node<K, V>> nodes = kept.contains(tag) ? null : byTag.get(tag);
        if (nodes != null && nodes.remove(node) && nodes.isEmpty()) {
          byTag.remove(tag);
        }
      }
    } catch (VirtualMachineError e) {
      // The node stays listed, and nodes() leaves it out.
    }
  }

  boolean isEmpty() {
    return byTag.isEmpty();
  }

  Set<String> tags() {
    return byTag.keySet();
  }

  List<Node<K, V>> nodes(String tag) {
    return byTag.getOrDefault(tag, Set.of()).stream()
        .filter(node -> node.isLive() && node.tags().contains(tag))
        .toList();
  }
}
