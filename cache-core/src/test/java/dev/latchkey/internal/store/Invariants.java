package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.internal.entry.Memo;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.TimerWheel;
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
    Store<?, ?> store = ((LocalCache<?, ?>) cache).store;
    checkEntries(store);
    checkFront((LocalCache<?, ?>) cache);
    assertThat(store.hasGates()).as("gates").isFalse();
    for (Stripe<?, ?> stripe : store.stripes) {
      assertThat(stripe.claims()).as("claims").isEmpty();
    }
  }

  private static <K, V> void checkFront(LocalCache<K, V> cache) {
    Front<K, V> front = cache;
    assertThat(front.shows(cache.store.contents()))
        .as("hits go straight to the present array")
        .isNotEqualTo(cache.store.lifetimes.readsMoveDeadlines());
  }

  private static <K, V> void checkEntries(Store<K, V> store) {
    Contents<K, V> contents = store.contents();
    List<Node<K, V>> nodes = new ArrayList<>();
    for (long position = 0; position < Table.END; ) {
      position = store.collect(contents, position, nodes);
    }
    long previous = 0;
    for (Node<K, V> node : nodes) {
      if (!node.isLive()
          || Buckets.position(node.hash) < previous
          || contents.find(node.hash, node.key()) != node) {
        throw new AssertionError("Dead, out of order or not findable: " + node.key());
      }
      previous = Buckets.position(node.hash);
    }
    for (Stripe<K, V> stripe : store.stripes) {
      checkStripe(
          store, stripe, nodes.stream().filter(node -> store.stripe(node.hash) == stripe).toList());
    }
    if (contents.budget != null) {
      checkBound(contents, nodes);
    }
  }

  private static <K, V> void checkStripe(
      Store<K, V> store, Stripe<K, V> stripe, List<Node<K, V>> nodes) {
    assertThat(stripe.nodes).as("nodes").isEqualTo(nodes.size());
    assertThat((long) stripe.markers)
        .as("markers")
        .isEqualTo(nodes.stream().filter(node -> Memo.isNoValue(node.value())).count());
    Set<String> tags = new HashSet<>();
    for (Node<K, V> node : nodes) {
      tags.addAll(node.tags());
      if (node instanceof TimedNode<K, V> timed && store.lifetimes.isMortal(timed)) {
        assertThat(timed.later != null && timed.later.earlier == timed).as("on a wheel").isTrue();
        assertThat(stripe.due).as("due").isNotEqualTo(TimerWheel.NEVER);
      }
    }
    assertThat(stripe.tags == null ? Set.of() : stripe.tags.tags()).as("tags").isEqualTo(tags);
    for (String tag : tags) {
      assertThat(Set.copyOf(stripe.tagged(tag)))
          .isEqualTo(Set.copyOf(nodes.stream().filter(node -> node.tags().contains(tag)).toList()));
    }
  }

  private static <K, V> void checkBound(Contents<K, V> contents, List<Node<K, V>> nodes) {
    assertThat(contents.budget.total())
        .as("total weight")
        .isEqualTo(nodes.stream().mapToLong(Node::weight).sum())
        .isLessThanOrEqualTo(contents.budget.maximum());
    List<Node<K, V>> queued = new ArrayList<>();
    contents.forEachEvictable((node, heat) -> queued.add(node));
    List<Node<K, V>> expected = nodes.stream().filter(Node::isQueued).toList();
    assertThat(queued.size()).as("queued").isEqualTo(expected.size());
    assertThat(new HashSet<>(queued).containsAll(expected)).as("all are queued").isTrue();
    assertThat(nodes.stream().allMatch(node -> node.isQueued() || node.weight() == 0)).isTrue();
  }
}
