package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class TrialsTest {
  private long now = Long.MAX_VALUE - 1_000_000;
  private long lull;
  private final Trials trials = new Trials(() -> now);

  /** Works for ten runs, and returns the share of the operations that went the alternative way. */
  private double share(long ordinaryNanos, long alternativeNanos) {
    int chosen = 0;
    for (int i = 0; i < Trials.RUN; i++) {
      boolean alternative = trials.count(10);
      now += 10 * (alternative ? alternativeNanos : ordinaryNanos);
      now += i % 5_000 == 0 ? lull : 0;
      chosen += alternative ? 1 : 0;
    }
    return (double) chosen / Trials.RUN;
  }

  @Test
  void fasterWayGetsNearlyAllTheWorkAndIsReplacedWhenThatChanges() {
    assertThat(share(500, 250)).isBetween(0.95, 0.98);
    assertThat(share(150, 250)).isLessThan(0.15);
    assertThat(share(150, 250)).isBetween(0.02, 0.05);
    assertThat(share(500, 250)).isGreaterThan(0.85);
  }

  @Test
  void lullsBetweenBurstsCountAgainstNeitherWay() {
    lull = 100_000_000;

    assertThat(share(500, 250)).isGreaterThan(0.95);
  }

  @Test
  void alternativeThatIsBarelyFasterGetsOnlyItsTrials() {
    assertThat(share(260, 250)).isLessThan(0.05);
  }
}
