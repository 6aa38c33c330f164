package dev.latchkey.replay;

import static dev.latchkey.replay.TraceTest.traceOf;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class PolicyTest {
  @Test
  void lruEvictsTheLeastRecentlyUsed() {
    assertThat(Policy.LRU.replay(traceOf(List.of(1, 2, 1, 3, 1, 2, 3, 2)), 2).ofLookups())
        .isEqualTo(37.5);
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
      assertThat(Policy.OPTIMUM.replay(trace, size).ofLookups()).isEqualTo(best);
      for (Policy policy : Policy.values()) {
        assertThat(policy.replay(trace, size).ofLookups())
            .as("%s", policy)
            .isLessThanOrEqualTo(best);
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void withRoomForEveryKeyOnlyFirstRequestsMiss(Policy policy) {
    assertThat(
            policy.replay(traceOf(List.of(1, 2, 1, 2, 1, 3, 3, 2)), Integer.MAX_VALUE).ofLookups())
        .isEqualTo(62.5);
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "OPTIMUM")
  void weightsBoundTheCacheAndCountInTheHitsByBytes(Policy policy) {
    var trace = builder().weighted(true);
    for (int lap = 0; lap < 2; lap++) {
      trace.add("small", 10);
      trace.add("large", 90);
    }
    trace.add("large", 90);
    assertThat(policy.replay(trace.build(), 1_000)).isEqualTo(new Hits(60, 100.0 * 190 / 290));
    assertThat(policy.replay(trace.build(), 50).ofLookups()).isLessThan(60);
  }

  @ParameterizedTest
  @EnumSource(names = {"LATCHKEY", "CAFFEINE", "LRU"})
  void entriesExpireByTheNumberOfRequests(Policy policy) {
    var trace = builder().expiringAfter(4);
    IntStream.range(0, 12).forEach(request -> trace.add("key"));
    assertThat(policy.replay(trace.build(), 10).ofLookups()).isEqualTo(75);
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "OPTIMUM")
  void aPutIsNoLookupAndAPeekStoresNothing(Policy policy) {
    var trace = builder();
    trace.add("a", Trace.Action.PUT);
    Stream.of("a", "b", "b", "b").forEach(key -> trace.add(key, Trace.Action.PEEK));
    assertThat(policy.replay(trace.build(), 10).ofLookups()).isEqualTo(25);
    assertThat(Policy.OPTIMUM.replay(trace.build(), 10)).isEqualTo(Hits.NONE);
  }

  private static Trace.Builder builder() {
    return new Trace.Builder("trace", Limits.ofHeap(1 << 30));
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
