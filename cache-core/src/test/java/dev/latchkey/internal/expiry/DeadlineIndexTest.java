package dev.latchkey.internal.expiry;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DeadlineIndexTest {
  @ParameterizedTest
  @ValueSource(longs = {0, -1_000_000, Long.MAX_VALUE - 5_000})
  void agreesWithAListOfMomentsOnAClockThatWraps(long start) {
    Random random = new Random(start);
    DeadlineIndex index = new DeadlineIndex(1);
    List<Long> moments = new ArrayList<>(List.of(NEVER));
    for (int step = 0; step < 20_000; step++) {
      int region = random.nextInt(moments.size());
      long moment = DeadlineIndex.after(start, random.nextInt(10_000));
      if (step % 3_000 == 2_999) {
        index.grow();
        moments.addAll(List.copyOf(moments));
      } else if (step % 7_000 == 6_999) {
        index.shrink();
        for (int half = moments.size() / 2, low = half - 1; low >= 0; low--) {
          moments.set(low, DeadlineIndex.earlier(moments.get(low), moments.remove(half + low)));
        }
      } else if (step % 1_700 == 1_699) {
        index.clear();
        moments.replaceAll(each -> NEVER);
      } else if (random.nextBoolean()) {
        index.lower(region + 5 * moments.size(), moment);
        moments.set(region, DeadlineIndex.earlier(moments.get(region), moment));
      } else {
        int chosen = random.nextBoolean() ? region : index.dueRegion();
        moments.set(chosen, random.nextInt(4) == 0 ? NEVER : moment);
        index.set(chosen, moments.get(chosen));
      }
      long earliest =
          moments.stream()
              .filter(each -> each != NEVER)
              .min(Comparator.comparingLong(each -> each - start))
              .orElse(NEVER);
      assertThat(index.due()).isEqualTo(earliest).isEqualTo(moments.get(index.dueRegion()));
    }
    assertThat(index.regions()).isEqualTo(moments.size());
  }

  @Test
  void realMomentIsNeverTakenForNoneAndIsNeverLate() {
    long moment = DeadlineIndex.after(Long.MAX_VALUE, 1);
    assertThat(DeadlineIndex.isDue(moment, Long.MAX_VALUE)).isTrue();
    assertThat(DeadlineIndex.isDue(NEVER, 0)).isFalse();
    assertThat(DeadlineIndex.after(7, Long.MAX_VALUE)).isEqualTo(7 + DeadlineIndex.HORIZON);
    assertThat(DeadlineIndex.after(7, -5)).isEqualTo(7);
  }
}
