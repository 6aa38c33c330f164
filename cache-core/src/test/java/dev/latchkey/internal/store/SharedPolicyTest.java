package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.eviction.EvictionPolicy;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SharedPolicyTest {
  private static Node<Integer, Integer> node(int key) {
    return new Node<>(key, key, key);
  }

  private static <T> T takeAny(List<T> from, Random random) {
    int last = from.size() - 1;
    T taken = from.set(random.nextInt(from.size()), from.get(last));
    from.remove(last);
    return taken;
  }

  /** Nodes die wherever they are: with their writer, in a buffer, in the policy, or as victims. */
  @ParameterizedTest
  @ValueSource(ints = {0, 1, 2, 7, PolicyBuffer.CAPACITY})
  void everyLiveNodeIsInOnePlace(int batch) {
    Random random = new Random(batch);
    SharedPolicy<Integer, Integer> policy = new SharedPolicy<>(batch);
    List<Node<Integer, Integer>> live = new ArrayList<>();
    List<Node<Integer, Integer>> arrivals = new ArrayList<>();
    List<Node<Integer, Integer>> victims = new ArrayList<>();

    for (int step = 1; step <= 40_000; step++) {
      int choice = random.nextInt(10);
      boolean full = live.size() > (step / 4_000 % 2 == 0 ? 300 : 3);
      if (choice < 3 && arrivals.size() < 8) {
        policy.reserve();
        arrivals.add(node(step));
        live.add(arrivals.get(arrivals.size() - 1));
      } else if (choice < 6) {
        var victim = policy.exchange(arrivals.isEmpty() ? null : takeAny(arrivals, random), full);
        if (victim != null) {
          assertThat(victims).doesNotContain(victim);
          victims.add(victim);
        }
      } else if (choice < 9 && !victims.isEmpty()) {
        var victim = takeAny(victims, random);
        if (victim.isLive() && full) {
          assertThat(live.remove(victim)).isTrue();
          victim.kill();
        } else {
          policy.putBack(victim);
        }
      } else if (choice == 9 && !live.isEmpty()) {
        var removed = takeAny(live, random);
        removed.kill();
        policy.noteRemoval(removed);
      }
      if (step % 1_000 == 0) {
        arrivals.forEach(arrival -> policy.exchange(arrival, false));
        victims.forEach(policy::putBack);
        arrivals.clear();
        victims.clear();
        assertHolds(policy.emptyBuffers(), live);
      }
    }
  }

  private static void assertHolds(
      EvictionPolicy<Integer, Integer> policy, List<Node<Integer, Integer>> live) {
    List<Node<Integer, Integer>> members = new ArrayList<>();
    policy.checkInvariants();
    policy.forEach(members::add);
    assertThat(members).hasSize(live.size()).hasSize(policy.size()).containsAll(live);
  }

  @Test
  void largeCacheHasBuffersAndEmptiesThemWhenItHasShrunk() {
    SharedPolicy<Integer, Integer> shared = new SharedPolicy<>(0);
    EvictionPolicy<Integer, Integer> policy = shared.emptyBuffers();
    int size = 0;
    while (policy.size() == size) {
      shared.exchange(node(size++), false);
    }
    assertThat(size).as("entries with the first that is buffered").isBetween(1_000, 33_000);

    for (; size > 400; size--) {
      shared.exchange(null, true).kill();
      var unused = shared.leave();
    }

    assertThat(policy.size()).isEqualTo(size);
  }
}
