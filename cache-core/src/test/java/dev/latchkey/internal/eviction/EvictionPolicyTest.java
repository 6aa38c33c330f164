package dev.latchkey.internal.eviction;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.latchkey.internal.entry.Node;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The policy's contract with the cache, whichever victims it chooses. */
class EvictionPolicyTest {
  @ParameterizedTest
  @CsvSource({"1,1", "2,1", "3,1", "10,1", "10,5", "100,1", "300,30", "2000,1", "5000,9"})
  void holdsExactlyTheLiveEntriesUnderRandomUse(int maximum, int heaviest) {
    var random = new Random(31L * maximum + heaviest);
    var cache = new Simulation(maximum);
    cache.weigher = key -> 1 + key % heaviest;
    for (int phase = 0; phase < 40; phase++) {
      int keys = 1 + random.nextInt(4 * maximum);
      double removals = Math.max(0, random.nextDouble(-0.5, 1));
      cache.setMaximum(random.nextBoolean() ? maximum : random.nextInt(maximum + 1));
      for (int step = 0; step < 2_000; step++) {
        if (random.nextDouble() < removals) {
          cache.remove(random.nextInt(keys));
        } else {
          cache.request(random.nextInt(keys));
        }
      }
      cache.policy.checkInvariants();
      List<Node<Integer, Integer>> members = new ArrayList<>();
      cache.policy.forEach(members::add);
      assertEquals(cache.entries.size(), members.size());
      assertEquals(new HashSet<>(cache.entries.values()), new HashSet<>(members));
      assertThat(cache.policy.members()).isLessThanOrEqualTo(members.size() * 4 / 3 + 2);
      assertThat(cache.policy.size()).isEqualTo(members.size());
    }
    cache.setMaximum(0);
    assertThat(cache.policy.evict()).isNull();
    assertThat(cache.policy.size()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 10, 500})
  void keyJustWrittenCanBeRead(int maximum) {
    var random = new Random(maximum);
    var cache = new Simulation(maximum);
    for (int step = 0; step < 20_000; step++) {
      int key = step / 8 + random.nextInt(2 * maximum);
      cache.request(key);
      assertTrue(cache.entries.containsKey(key));
    }
  }

  @Test
  void deadNodesDoNotPileUpInACacheThatNeverEvicts() {
    var cache = new Simulation(Long.MAX_VALUE);
    for (int key = 0; key < 100_000; key++) {
      cache.request(key);
      cache.remove(key % 2 == 0 ? key : key - 2_000);
      assertTrue(cache.policy.members() <= cache.entries.size() * 4 / 3 + 2);
    }
    List.copyOf(cache.entries.keySet()).forEach(cache::remove);
    assertThat(cache.policy.members()).isZero();
  }

  @Test
  void nodesThatDiedUnreportedAreNeverVictims() {
    var policy = new EvictionPolicy<Integer, Integer>(1);
    List<Node<Integer, Integer>> nodes =
        IntStream.range(0, 1_000).mapToObj(Simulation::node).toList();
    nodes.subList(0, 400).forEach(Node::kill);
    nodes.forEach(policy::add);
    nodes.subList(401, 1_000).forEach(Node::kill);
    assertThat(policy.evict()).isSameAs(nodes.get(400));
    assertThat(policy.evict()).isNull();
  }

  @Test
  void noCallLooksAtManyNodesThoughAllAreHitOrLongRunsAreDead() {
    int size = 50_000;
    var policy = new EvictionPolicy<Integer, Integer>(1);
    List<Node<Integer, Integer>> nodes =
        IntStream.range(0, size).mapToObj(Simulation::node).toList();
    nodes.forEach(policy::add);
    nodes.forEach(Node::touch);
    for (int i = 0; i < size / 18; i++) {
      for (Node<Integer, Integer> node : List.of(nodes.get(i), nodes.get(size - 1 - i))) {
        node.kill();
        policy.noteRemoval(node);
      }
    }
    int before = policy.members();
    policy.add(Simulation.node(size));
    assertThat(policy.evict().isLive()).isTrue();
    assertThat(before - policy.members()).as("dead nodes dropped").isLessThan(100);
    assertThat(nodes.stream().filter(node -> node.hits() == 0).count())
        .as("nodes that the hand passed")
        .isLessThan(500);
  }

  @Test
  void victimsThatArePutBackAreMembersAgainUnlessTheyHaveDied() {
    var cache = new Simulation(1_000);
    cache.replay(100_000, Simulation.popular(20_000));
    var policy = cache.policy;
    var victims = IntStream.range(0, 300).mapToObj(i -> policy.evict()).toList();

    for (var victim : victims.subList(0, 100)) {
      victim.kill();
      policy.noteRemoval(victim);
    }
    victims.forEach(policy::putBack);

    policy.checkInvariants();
    List<Node<Integer, Integer>> members = new ArrayList<>();
    policy.forEach(members::add);
    assertThat(members).hasSize(900).hasSize(policy.size()).containsAll(victims.subList(100, 300));
  }

  @Test
  void heatRisesWithHits() {
    var cache = new Simulation(100);
    cache.replay(50, Simulation.scan(0));
    cache.replay(1, () -> 7);
    cache.replay(5, () -> 8);
    int[] heat = IntStream.of(6, 7, 8).map(k -> cache.policy.heat(cache.entries.get(k))).toArray();
    assertThat(heat).isSorted().doesNotHaveDuplicates();
  }
}
