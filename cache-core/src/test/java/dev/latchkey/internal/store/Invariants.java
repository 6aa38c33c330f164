package dev.latchkey.internal.store;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.table.Buckets;
import dev.latchkey.internal.table.Table;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Checks that the structures of a quiet cache agree with each other. */
public final class Invariants {
  private Invariants() {}

  /** Also checks that no load or key lock is left. */
  public static void check(Cache<?, ?> cache) {
    check(((LocalCache<?, ?>) cache).store.contents());
  }

  /** Returns the number of segments. */
  public static int segments(Cache<?, ?> cache) {
    return ((LocalCache<?, ?>) cache).store.contents().segments().length;
  }

  /** Returns the number of keys that have a claim. */
  public static int claims(Cache<?, ?> cache) {
    try (var hold = ((LocalCache<?, ?>) cache).store.lock(null)) {
      return hold.claims().size();
    }
  }

  /** Returns whether no key is being loaded. */
  public static boolean isQuiet(Cache<?, ?> cache) {
    try (var hold = ((LocalCache<?, ?>) cache).store.lock(null)) {
      return hold.claims().stream().allMatch(claim -> claim.load() == null);
    }
  }

  /** Returns the length of the table. */
  public static int buckets(Cache<?, ?> cache) {
    return ((LocalCache<?, ?>) cache).store.contents().length();
  }

  private static <K, V> void check(Contents<K, V> contents) {
    assertThat(contents.isClosed()).as("closed to overwrites").isFalse();
    List<Node<K, V>> nodes = new ArrayList<>();
    for (long position = 0; position < Table.END; ) {
      position = contents.walk(position, nodes);
    }
    long previous = 0;
    for (Node<K, V> node : nodes) {
      K key = node.key();
      if (!node.isLive()
          || Buckets.position(node.hash) < previous
          || (key != null && contents.find(node.hash, key) != node)) {
        throw new AssertionError("Dead, out of order or not findable: " + key);
      }
      previous = Buckets.position(node.hash);
    }
    Segment<K, V>[] segments = contents.segments();
    assertThat(contents.length()).isGreaterThanOrEqualTo(segments.length);
    for (int i = 0; i < segments.length; i++) {
      int index = i;
      List<Node<K, V>> own =
          nodes.stream().filter(node -> (node.hash & (segments.length - 1)) == index).toList();
      Segment<K, V> segment = contents.lock(i);
      try {
        checkClaims(segment, own);
        checkSegment(segment, own);
      } finally {
        segment.unlock();
      }
    }
    if (contents.budget != null) {
      checkBound(contents, nodes);
    }
  }

  private static <K, V> void checkClaims(Segment<K, V> segment, List<Node<K, V>> nodes) {
    Set<Node<K, V>> claimed = new HashSet<>();
    for (Claim<K, V> claim : segment.claims()) {
      assertThat(new Object[] {claim.load(), claim.lock, claim.notice})
          .as("load, lock and notice")
          .containsOnlyNulls();
      assertThat(claim.isIdle()).as("idle claim").isFalse();
      assertThat(claim.entry()).isSameAs(segment.find(claim.hash, claim.claimedKey()));
      claimed.add(claim.entry());
    }
    assertThat(nodes.stream().allMatch(node -> node.isGuarded() == claimed.contains(node)))
        .as("just the claimed nodes are guarded")
        .isTrue();
  }

  private static <K, V> void checkSegment(Segment<K, V> segment, List<Node<K, V>> nodes) {
    assertThat(segment.nodes()).as("nodes").isEqualTo(nodes.size());
    assertThat((long) segment.values())
        .as("values")
        .isEqualTo(nodes.stream().filter(node -> node.storedValue() != TimedNode.ABSENT).count());
    assertThat(segment.takeArrivals()).as("arrivals").isNull();
    assertThat(segment.debt()).as("debt").isZero();
    Set<String> tags = new HashSet<>();
    for (Node<K, V> node : nodes) {
      tags.addAll(node.tags());
      if (segment.due() == NEVER
          && segment.contents.lifetimes.dueAt(node, segment.now()) != NEVER) {
        throw new AssertionError("Will never be swept: " + node.key());
      }
    }
    assertThat(segment.tags()).as("tags").isEqualTo(tags);
    for (String tag : tags) {
      assertThat(Set.copyOf(segment.tagged(tag)))
          .isEqualTo(Set.copyOf(nodes.stream().filter(node -> node.tags().contains(tag)).toList()));
    }
  }

  private static <K, V> void checkBound(Contents<K, V> contents, List<Node<K, V>> nodes) {
    assertThat(contents.budget.total())
        .as("total weight")
        .isEqualTo(nodes.stream().mapToLong(Node::weight).sum())
        .isLessThanOrEqualTo(contents.budget.maximum());
    List<Node<K, V>> members = new ArrayList<>();
    var policy = contents.policy.emptyBuffers();
    policy.checkInvariants();
    policy.forEach(members::add);
    assertThat(policy.size()).as("the policy's count").isEqualTo(members.size());
    List<Node<K, V>> expected = nodes.stream().filter(node -> !node.isPinned()).toList();
    assertThat(members.size()).as("the policy's members").isEqualTo(expected.size());
    assertThat(new HashSet<>(members).containsAll(expected)).as("all are members").isTrue();
    assertThat(nodes.stream().allMatch(node -> !node.isPinned() || node.weight() == 0)).isTrue();
  }
}
