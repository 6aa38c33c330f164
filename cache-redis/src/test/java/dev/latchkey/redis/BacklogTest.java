package dev.latchkey.redis;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class BacklogTest {
  private static final int CAPACITY = 20;

  @Test
  void drainGivesEverythingOrSaysThatSomethingIsLost() throws InterruptedException {
    var random = new Random(1);
    var wakeUp = new WakeUp();
    var backlog = new Backlog<Integer>(CAPACITY, wakeUp);
    for (int round = 0; round < 2_000; round++) {
      List<Integer> weights = new ArrayList<>();
      boolean dropped = false;
      for (int i = random.nextInt(10); i > 0; i--) {
        if (random.nextInt(20) == 0) {
          backlog.lose();
          dropped = true;
        } else {
          int weight = 1 + random.nextInt(6);
          weights.add(weight);
          backlog.add(weight, weight);
        }
      }
      assertThat(wakeUp.await(0)).isEqualTo(dropped || !weights.isEmpty());
      Backlog.Drained<Integer> drained = backlog.drain();
      assertThat(drained.lost()).isEqualTo(dropped || sum(weights) > CAPACITY);
      assertThat(sum(drained.items())).isLessThanOrEqualTo(CAPACITY);
      int from = drained.lost() ? weights.size() - drained.items().size() : 0;
      assertThat(drained.items()).isEqualTo(weights.subList(from, weights.size()));
    }
  }

  private static int sum(List<Integer> weights) {
    return weights.stream().mapToInt(Integer::intValue).sum();
  }
}
