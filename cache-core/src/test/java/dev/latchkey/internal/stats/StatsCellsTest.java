package dev.latchkey.internal.stats;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import java.util.List;
import java.util.concurrent.Phaser;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class StatsCellsTest {
  @Test
  void noCountIsLostAsMoreThreadsThanCellsShareThemAndTakeThemOver() {
    int waves = 3;
    int threads = 150;
    int counts = 2_000;
    Stats stats = new Stats(true, null, null);

    for (int wave = 0; wave < waves; wave++) {
      Phaser together = new Phaser(threads);
      Runnable count =
          () -> {
            together.arriveAndAwaitAdvance();
            IntStream.range(0, counts).forEach(each -> stats.hit());
          };
      List<Call<Object>> calls = Stream.generate(() -> Call.run(count)).limit(threads).toList();
      calls.forEach(Call::value);
    }

    assertThat(stats.read().hitCount()).isEqualTo((long) waves * threads * counts);
  }
}
