package dev.latchkey.internal.table;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The head of a crowded bucket: an immutable AVL tree, of which a writer copies one path and then
 * publishes the root. Readers need no lock, and a {@code compareTo} that throws changes nothing.
 *
 * <p>The order is by position, then by {@link KeyOrder}. Keys that it cannot tell apart share one
 * {@link Group}, which is searched one by one.
 */
final class Tree<K, V> extends Node<K, V> {
  private static final int HASH = -1;

  /** Holds a key of its own, since a reader of an older tree may meet nodes that are dead. */
  private record Group<K, V>(int hash, long rank, Object key, List<Node<K, V>> nodes) {
    static <K, V> Group<K, V> of(List<Node<K, V>> nodes) {
      Object key = requireNonNull(nodes.get(0).storedKey());
      return new Group<>(nodes.get(0).hash, KeyOrder.rank(key), key, nodes);
    }

    /** Returns a new list of the nodes that are not dead. */
    List<Node<K, V>> members() {
      List<Node<K, V>> members = new ArrayList<>(nodes.size() + 1);
      addMembersTo(members);
      return members;
    }

    void addMembersTo(List<Node<K, V>> list) {
      for (Node<K, V> node : nodes) {
        if (node.storedKey() != null) {
          list.add(node);
        }
      }
    }

    /** Returns the sign of (hash, rank) minus this group's. */
    int locate(int hash, long rank) {
      if (hash != this.hash) {
        return Buckets.isAfter(hash, this.hash) ? 1 : -1;
      }
      return Long.compare(rank, this.rank);
    }

    int locate(int hash, long rank, Object key) {
      int side = locate(hash, rank);
      return side != 0 || key == this.key ? side : KeyOrder.compare(rank, key, this.key);
    }

    @Nullable Node<K, V> find(Object key) {
      for (Node<K, V> node : nodes) {
        if (node.hasKey(key)) {
          return node;
        }
      }
      return null;
    }
  }

  private record Branch<K, V>(
      @Nullable Branch<K, V> left, Group<K, V> group, @Nullable Branch<K, V> right, int height) {}

  private volatile @Nullable Branch<K, V> root;

  Tree() {
    super(HASH, null, null);
  }

  boolean isEmpty() {
    return root == null;
  }

  @Nullable Node<K, V> find(int hash, Object key) {
    Branch<K, V> top = root;
    long rank = KeyOrder.rank(key);
    Node<K, V> found = null;
    for (Branch<K, V> branch = top; branch != null; ) {
      int side = branch.group.locate(hash, rank, key);
      if (side == 0) {
        found = branch.group.find(key);
        break;
      }
      branch = side < 0 ? branch.left : branch.right;
    }
    // Keys of different classes can be equal, as two kinds of list are.
    if (found == null) {
      found = scan(top, hash, KeyOrder.UNORDERED, rank - 1, key);
    }
    return found != null ? found : scan(top, hash, rank + 1, Long.MAX_VALUE, key);
  }

  /** Tries every group that has this hash and a rank from {@code low} to {@code high}. */
  private static <K, V> @Nullable Node<K, V> scan(
      @Nullable Branch<K, V> branch, int hash, long low, long high, Object key) {
    if (branch == null) {
      return null;
    }
    boolean reachesLeft = branch.group.locate(hash, low) <= 0;
    boolean reachesRight = branch.group.locate(hash, high) >= 0;
    Node<K, V> found = reachesLeft && reachesRight ? branch.group.find(key) : null;
    if (found == null && reachesLeft) {
      found = scan(branch.left, hash, low, high, key);
    }
    return found == null && reachesRight ? scan(branch.right, hash, low, high, key) : found;
  }

  void add(Node<K, V> node) {
    root = with(root, Group.of(List.of(node)));
  }

  private static <K, V> Branch<K, V> with(@Nullable Branch<K, V> branch, Group<K, V> added) {
    if (branch == null) {
      return join(null, added, null);
    }
    int side = branch.group.locate(added.hash, added.rank, added.key);
    if (side < 0) {
      return balance(with(branch.left, added), branch.group, branch.right);
    }
    if (side > 0) {
      return balance(branch.left, branch.group, with(branch.right, added));
    }
    List<Node<K, V>> nodes = branch.group.members();
    nodes.addAll(added.nodes);
    return join(branch.left, Group.of(nodes), branch.right);
  }

  /**
   * Eviction and expiry must succeed whatever a key does, so this falls back on identity. Without
   * memory for a new path it leaves the node, which the caller kills: no search finds a dead one.
   */
  void remove(Node<K, V> node) {
    Branch<K, V> before = root;
    Branch<K, V> after = before;
    try {
      after = without(before, node, Group.of(List.of(node)));
    } catch (Throwable ignored) {
      // Nothing has changed, and the search below calls no key.
    }
    try {
      root = isSame(after, before) ? without(before, node, null) : after;
    } catch (VirtualMachineError e) {
      // The next change of its group drops it.
    }
  }

  /** Follows {@code guide}, or tries both sides. Returns the same branch if the node is absent. */
  private static <K, V> @Nullable Branch<K, V> without(
      @Nullable Branch<K, V> branch, Node<K, V> node, @Nullable Group<K, V> guide) {
    if (branch == null) {
      return null;
    }
    int side = guide == null ? 0 : branch.group.locate(guide.hash, guide.rank, guide.key);
    if (side == 0 && branch.group.nodes.contains(node)) {
      List<Node<K, V>> rest = branch.group.members();
      rest.remove(node);
      return rest.isEmpty()
          ? merge(branch.left, branch.right)
          : join(branch.left, Group.of(rest), branch.right);
    }
    Branch<K, V> left = side <= 0 ? without(branch.left, node, guide) : branch.left;
    Branch<K, V> right = side >= 0 ? without(branch.right, node, guide) : branch.right;
    return isSame(left, branch.left) && isSame(right, branch.right)
        ? branch
        : balance(left, branch.group, right);
  }

  private static boolean isSame(@Nullable Object first, @Nullable Object second) {
    return first == second;
  }

  /** Joins two siblings, with the right one's first group between them. */
  private static <K, V> @Nullable Branch<K, V> merge(
      @Nullable Branch<K, V> left, @Nullable Branch<K, V> right) {
    if (right == null) {
      return left;
    }
    Branch<K, V> first = right;
    while (first.left != null) {
      first = first.left;
    }
    return balance(left, first.group, withoutFirst(right));
  }

  private static <K, V> @Nullable Branch<K, V> withoutFirst(Branch<K, V> branch) {
    return branch.left == null
        ? branch.right
        : balance(withoutFirst(branch.left), branch.group, branch.right);
  }

  /** Joins subtrees whose heights differ by at most two, rotating if they do by two. */
  private static <K, V> Branch<K, V> balance(
      @Nullable Branch<K, V> left, Group<K, V> group, @Nullable Branch<K, V> right) {
    if (left != null && left.height > height(right) + 1) {
      Branch<K, V> inner = left.right;
      return inner == null || inner.height <= height(left.left)
          ? join(left.left, left.group, join(inner, group, right))
          : join(
              join(left.left, left.group, inner.left),
              inner.group,
              join(inner.right, group, right));
    }
    if (right != null && right.height > height(left) + 1) {
      Branch<K, V> inner = right.left;
      return inner == null || inner.height <= height(right.right)
          ? join(join(left, group, inner), right.group, right.right)
          : join(
              join(left, group, inner.left),
              inner.group,
              join(inner.right, right.group, right.right));
    }
    return join(left, group, right);
  }

  private static <K, V> Branch<K, V> join(
      @Nullable Branch<K, V> left, Group<K, V> group, @Nullable Branch<K, V> right) {
    return new Branch<>(left, group, right, 1 + Math.max(height(left), height(right)));
  }

  private static int height(@Nullable Branch<?, ?> branch) {
    return branch == null ? 0 : branch.height;
  }

  void collect(List<Node<K, V>> nodes) {
    for (Group<K, V> group : groups()) {
      group.addMembersTo(nodes);
    }
  }

  /** Returns a bucket of the nodes whose hash, masked, is {@code bits}. */
  @Nullable Node<K, V> part(int mask, int bits) {
    List<Group<K, V>> groups = groups();
    groups.removeIf(group -> (group.hash & mask) != bits);
    if (groups.isEmpty()) {
      return null;
    }
    Tree<K, V> part = new Tree<>();
    part.root = balanced(groups);
    return part;
  }

  private static <K, V> @Nullable Branch<K, V> balanced(List<Group<K, V>> groups) {
    if (groups.isEmpty()) {
      return null;
    }
    int middle = groups.size() / 2;
    return join(
        balanced(groups.subList(0, middle)),
        groups.get(middle),
        balanced(groups.subList(middle + 1, groups.size())));
  }

  private List<Group<K, V>> groups() {
    List<Group<K, V>> groups = new ArrayList<>();
    addGroups(root, groups);
    return groups;
  }

  private static <K, V> void addGroups(@Nullable Branch<K, V> branch, List<Group<K, V>> groups) {
    if (branch != null) {
      addGroups(branch.left, groups);
      groups.add(branch.group);
      addGroups(branch.right, groups);
    }
  }
}
