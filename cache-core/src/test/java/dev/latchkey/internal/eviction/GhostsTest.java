package dev.latchkey.internal.eviction;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class GhostsTest {
  private final Scores scores = new Scores();
  private final Ghosts ghosts = new Ghosts(scores, 2_048);
  private final Mixer mixer = new Mixer(1);

  @ParameterizedTest
  @ValueSource(ints = {1, 100, 20_000})
  void returnsTheLatestScoreAsItHasFadedAtAnySize(int entries) {
    var random = new Random(entries);
    for (int step = 0; step < 30_000; step++) {
      if (step % 3_000 == 0) {
        ghosts.fit(1 + random.nextInt(entries));
      }
      long key = mixer.mix(random.nextInt(4 * entries));
      int score = random.nextInt(Scores.MIN, Scores.MAX + 1);
      int ticks = random.nextInt(8);
      ghosts.put(key, score);
      scores.advance(ticks);
      assertEquals(Math.max(Scores.NONE, score - ticks), ghosts.get(key));
    }
  }

  @Test
  void scanErasesFewFrequentKeysAndLendsFewScores() {
    ghosts.fit(10_000);
    IntStream.range(0, 2_000).forEach(key -> ghosts.put(mixer.mix(key), Scores.MAX));
    IntStream.range(2_000, 100_000).forEach(key -> ghosts.put(mixer.mix(key), 0));

    assertThat(IntStream.range(0, 2_000).filter(k -> ghosts.get(mixer.mix(k)) == Scores.MAX))
        .hasSizeGreaterThan(1_900);
    assertThat(IntStream.range(-50_000, 0).filter(k -> ghosts.get(mixer.mix(k)) > Scores.NONE))
        .hasSizeLessThan(500);
  }

  @Test
  void takesNoRoomUntilFittedAndThenFollowsTheSize() {
    ghosts.put(1, 0);
    ghosts.trim(1_000);
    assertThat(ghosts.capacity()).isZero();
    assertThat(ghosts.get(1)).isEqualTo(Scores.NONE);

    ghosts.fit(1_000_000);
    assertThat(ghosts.capacity()).isBetween(2_000_000L, 2_100_000L);
    ghosts.trim(10);
    assertThat(ghosts.capacity()).isLessThan(200);
  }

  @Test
  void smallChangeOfSizeForgetsNothing() {
    ghosts.fit(10_000);
    ghosts.put(mixer.mix(1), 7);
    ghosts.fit(12_000);
    ghosts.fit(8_000);
    assertThat(ghosts.get(mixer.mix(1))).isEqualTo(7);
  }
}
