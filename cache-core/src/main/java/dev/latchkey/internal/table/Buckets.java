package dev.latchkey.internal.table;

import dev.latchkey.internal.entry.Node;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Operations on one bucket, given its head: null, a chain or a {@link Tree}. One writer at a time
 * may change it while any number of threads read it.
 *
 * <p>A bucket is sorted by {@link #position}, the hash with its bits reversed, as in Shalev and
 * Shavit's split-ordered lists. When the table doubles, a chain therefore splits with a single cut,
 * and no node is copied or moved.
 *
 * <p>A removed node keeps its link, so a reader that stands on it still reaches every node that was
 * behind it. If a key's {@code equals} or {@code compareTo} throws, nothing has changed.
 */
public final class Buckets {
  /** The longest chain. Random hashes exceed it less than once in a million buckets. */
  static final int MAX_CHAIN = 8;

  private Buckets() {}

  /** Returns a hash's place in the order of the whole table, from 0 to 2^32, at any table size. */
  public static long position(int hash) {
    return Integer.toUnsignedLong(Integer.reverse(hash));
  }

  /** Returns whether {@code position(hash) > position(other)}, without reversing either. */
  static boolean isAfter(int hash, int other) {
    return (hash & Integer.lowestOneBit(hash ^ other)) != 0;
  }

  /** Returns the key's node, which a concurrent writer may have killed since, or null. */
  public static <K, V> @Nullable Node<K, V> find(@Nullable Node<K, V> head, int hash, Object key) {
    return head instanceof Tree<K, V> tree ? tree.find(hash, key) : findInChain(head, hash, key);
  }

  static <K, V> @Nullable Node<K, V> findInChain(@Nullable Node<K, V> head, int hash, Object key) {
    for (Node<K, V> node = head; node != null; node = node.next()) {
      if (node.hash == hash && node.hasKey(key)) {
        return node;
      }
    }
    return null;
  }

  /** Adds a node whose key is not in the bucket, and returns the head for the caller to publish. */
  public static <K, V> Node<K, V> insert(@Nullable Node<K, V> head, Node<K, V> node) {
    if (head == null) {
      return node;
    }
    if (head instanceof Tree<K, V> tree) {
      tree.add(node);
      return tree;
    }
    Node<K, V> previous = null;
    Node<K, V> following = head;
    int length = 0;
    for (Node<K, V> each = head; each != null; length++) {
      Node<K, V> next = each.next();
      if (!isAfter(each.hash, node.hash)) {
        previous = each;
        following = next;
      }
      each = next;
    }
    if (length >= MAX_CHAIN) {
      return treeOf(head, node);
    }
    node.setNext(following);
    if (previous == null) {
      return node;
    }
    previous.setNext(node);
    return head;
  }

  /** The chain's links stay as they are, for the readers on them. */
  private static <K, V> Tree<K, V> treeOf(Node<K, V> chain, Node<K, V> extra) {
    List<Node<K, V>> nodes = new ArrayList<>();
    collect(chain, nodes);
    nodes.add(extra);
    Tree<K, V> tree = new Tree<>();
    nodes.forEach(tree::add);
    return tree;
  }

  /** Removes a member, and returns the head for the caller to publish. Never throws. */
  public static <K, V> @Nullable Node<K, V> remove(@Nullable Node<K, V> head, Node<K, V> node) {
    if (head == node) {
      return node.next();
    }
    if (head instanceof Tree<K, V> tree) {
      tree.remove(node);
      return tree.isEmpty() ? null : tree;
    }
    for (Node<K, V> each = head; each != null; each = each.next()) {
      if (each.next() == node) {
        each.setNext(node.next());
        break;
      }
    }
    return head;
  }

  /**
   * Returns one bucket of the nodes of neighbouring ones, which are given in order. Chains are
   * joined end to end, which only shows their readers more nodes.
   */
  static <K, V> @Nullable Node<K, V> join(List<Node<K, V>> nodes) {
    if (nodes.size() > MAX_CHAIN) {
      try {
        Tree<K, V> tree = new Tree<>();
        nodes.forEach(tree::add);
        return tree;
      } catch (Throwable fromKey) {
        // A long chain works too.
      }
    }
    Node<K, V> head = null;
    for (int i = nodes.size() - 1; i >= 0; i--) {
      nodes.get(i).setNext(head);
      head = nodes.get(i);
    }
    return head;
  }

  /** Appends the bucket's nodes to {@code nodes}, in order. */
  public static <K, V> void collect(@Nullable Node<K, V> head, List<Node<K, V>> nodes) {
    if (head instanceof Tree<K, V> tree) {
      tree.collect(nodes);
      return;
    }
    for (Node<K, V> node = head; node != null; node = node.next()) {
      nodes.add(node);
    }
  }
}
