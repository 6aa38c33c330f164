package dev.latchkey.internal.eviction;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertSame;

import dev.latchkey.internal.entry.Node;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NodeQueueTest {
  @ParameterizedTest
  @ValueSource(ints = {1, 2, 127, 128, 129, 256, 257, 5_000})
  void behavesLikeAListWhileItGrowsAndShrinks(int peak) {
    var random = new Random(peak);
    var slots = new NodeQueue<Integer, Integer>();
    List<Node<Integer, Integer>> model = new ArrayList<>();
    boolean growing = true;
    for (int step = 0; step < 40_000; step++) {
      growing = model.isEmpty() || (growing && model.size() < peak);
      Node<Integer, Integer> node = Simulation.node(step);
      if (model.isEmpty() || random.nextInt(4) < (growing ? 3 : 1)) {
        slots.addLast(node);
        model.add(node);
      } else {
        int index = random.nextInt(model.size());
        assertSame(model.set(index, node), slots.get(index));
        slots.set(index, node);
        if (random.nextBoolean()) {
          assertSame(model.remove(0), slots.removeFirst());
        } else {
          assertSame(model.remove(model.size() - 1), slots.removeLast());
        }
      }
      if (step % 211 == 0) {
        slots.checkInvariants();
        List<Node<Integer, Integer>> seen = new ArrayList<>();
        slots.forEachLive(seen::add);
        assertThat(seen).isEqualTo(model);
      }
    }
  }
}
