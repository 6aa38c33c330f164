package dev.latchkey.internal.eviction;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.latchkey.internal.entry.Node;
import org.junit.jupiter.api.Test;

class ScoresTest {
  private final Scores scores = new Scores();
  private final Node<Integer, Integer> node = Simulation.node(1);

  @Test
  void scoreIsTheLogarithmOfTheAccessesUpToItsCap() {
    for (int accesses = 1; accesses <= 8; accesses++) {
      double count = Math.pow(2, after(accesses) / 6.0);
      assertThat(count).isCloseTo(accesses, within(accesses * 0.1));
    }
    assertThat(after(100)).isEqualTo(Scores.MAX);
  }

  private static int after(int accesses) {
    int now = Math.min(accesses, Node.MAX_HITS);
    return accesses == 0 ? Scores.NONE : Scores.plus(after(accesses - now), now);
  }

  @Test
  void everyScoreFadesByOneEachTickEvenAsTimeOverflows() {
    scores.advance(Integer.MAX_VALUE - 500);
    for (int score = Scores.MIN; score <= Scores.MAX; score++) {
      scores.set(node, score);
      for (int ticks = 0; ticks <= score - Scores.MIN + 15; ticks++) {
        assertEquals(Math.max(Scores.MIN, score - ticks), scores.of(node));
        scores.advance(1);
      }
    }
  }

  @Test
  void hitsSaturateAndLeaveTheMarkAlone() {
    for (int mark = 0; mark < 1 << Node.MARK_BITS; mark++) {
      node.setMark(mark);
      for (int hits = 0; hits < 10; hits++) {
        assertEquals(Math.min(hits, Node.MAX_HITS), node.hits());
        assertEquals(mark, node.mark());
        node.touch();
      }
    }
  }
}
