package dev.latchkey.benchmarks.replay;

import static dev.latchkey.benchmarks.replay.TraceTest.traceOf;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class PolicyTest {
  @Test
  void lruEvictsTheLeastRecentlyUsed() {
    assertThat(Policy.LRU.hitRatio(traceOf(List.of(1, 2, 1, 3, 1, 2, 3, 2)), 2)).isEqualTo(37.5);
  }

  @Test
  void theOptimumAgreesWithLookingAheadAndNothingBeatsIt() {
    var random = new Random(1);
    for (int round = 0; round < 60; round++) {
      int length = round == 0 ? 10_000 : 1 + random.nextInt(300);
      List<Integer> keys = random.ints(length, 0, 1 + random.nextInt(30)).boxed().toList();
      int size = 1 + random.nextInt(12);
      Trace trace = traceOf(keys);
      double best = 100.0 * hitsByLookingAhead(keys, size) / length;
      assertThat(Policy.OPTIMUM.hitRatio(trace, size)).isEqualTo(best);
      for (Policy policy : Policy.values()) {
        assertThat(policy.hitRatio(trace, size)).as("%s", policy).isLessThanOrEqualTo(best);
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void withRoomForEveryKeyOnlyFirstRequestsMiss(Policy policy) {
    assertThat(policy.hitRatio(traceOf(List.of(1, 2, 1, 2, 1, 3, 3, 2)), Integer.MAX_VALUE))
        .isEqualTo(62.5);
  }

  private static int hitsByLookingAhead(List<Integer> keys, int size) {
    Set<Integer> kept = new HashSet<>();
    int hits = 0;
    for (int i = 0; i < keys.size(); i++) {
      hits += kept.add(keys.get(i)) ? 0 : 1;
      if (kept.size() > size) {
        List<Integer> future = keys.subList(i + 1, keys.size());
        // Unsigned, "never again" is the furthest.
        kept.remove(
            Collections.max(kept, Comparator.comparing(future::indexOf, Integer::compareUnsigned)));
      }
    }
    return hits;
  }
}
