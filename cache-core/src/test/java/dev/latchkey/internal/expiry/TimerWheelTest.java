package dev.latchkey.internal.expiry;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.latchkey.internal.entry.TimedNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class TimerWheelTest {
  private static final long TICK = 1 << 22;

  private final TimerWheel<String, String> wheel = new TimerWheel<>();
  private final List<TimedNode<String, String>> pending = new ArrayList<>();
  private long now;
  private int looks;

  static IntStream seeds() {
    return IntStream.range(0, 60);
  }

  private void add(long delay) {
    TimedNode<String, String> node = new TimedNode<>(0, "key", "value");
    node.setDeadline(now + delay);
    wheel.schedule(node, now, delay);
    pending.add(node);
  }

  private boolean advance(int budget) {
    return wheel.advance(
        now,
        budget,
        node -> {
          looks++;
          return node.deadline() - now;
        },
        node -> assertTrue(node.deadline() - now <= 0 && pending.remove(node), "early or twice"));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void expiresExactlyWhatIsDueAndKnowsWhenToLookAgain(int seed) {
    Random random = new Random(seed * 0x9E3779B97F4A7C15L);
    now = seed % 3 == 0 ? Long.MAX_VALUE - 1000 : seed % 3 == 1 ? -1000 : random.nextLong();
    int scale = 1 + random.nextInt(40);
    for (int step = 0; step < 2_000; step++) {
      long span = random.nextLong(Long.MAX_VALUE) >> (scale + random.nextInt(24));
      int choice = random.nextInt(8);
      if (choice < 4 || pending.isEmpty()) {
        add(span);
      } else if (choice == 4) {
        TimerWheel.cancel(pending.remove(random.nextInt(pending.size())));
      } else if (choice == 5) {
        TimedNode<String, String> node = pending.get(random.nextInt(pending.size()));
        node.setDeadline(node.deadline() + span / 64); // Put off without telling the wheel.
      } else {
        now += span / 4;
        if (advance(1 + random.nextInt(30))) {
          pending.forEach(node -> assertTrue(node.deadline() - now > 0, "overdue"));
        }
      }
      pending.forEach(
          node ->
              assertTrue(
                  wheel.nextDue() - node.deadline() <= TICK || wheel.nextDue() - now <= TICK,
                  "sleeps too long"));
    }
  }

  @Test
  void eachNodeCostsABoundedNumberOfLooks() {
    Random random = new Random(1);
    IntStream.range(0, 5_000).forEach(i -> add(random.nextLong(1L << 50)));
    while (wheel.nextDue() != TimerWheel.NEVER) {
      now = wheel.nextDue();
      advance(Integer.MAX_VALUE);
    }
    assertThat(pending).isEmpty();
    assertThat(looks).isLessThanOrEqualTo(7 * 5_000);
  }
}
