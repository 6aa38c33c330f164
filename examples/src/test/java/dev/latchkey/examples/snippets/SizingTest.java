package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class SizingTest {
  @Test
  void loopThatWouldFitIsPredictedToHit() {
    assertThat(Sizing.hitRateOfALoopAtTwiceTheSize()).isGreaterThan(0.9);
  }
}
