package dev.latchkey.internal.eviction;

import static dev.latchkey.internal.eviction.Simulation.loop;
import static dev.latchkey.internal.eviction.Simulation.popular;
import static dev.latchkey.internal.eviction.Simulation.scan;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import java.util.function.IntSupplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Patterns that each defeat some simpler policy. All are seeded, so the ratios never vary. */
class WorkloadTest {
  private static final int SIZE = 500;
  private static final int ELSEWHERE = 1_000_000;

  private final Simulation cache = new Simulation(SIZE);

  /** Each key comes twice, the second time after {@code gap} newer ones. At best half are hits. */
  private static IntSupplier twice(int gap) {
    IntSupplier step = scan(0);
    return () -> {
      int request = step.getAsInt();
      return 5 * ELSEWHERE + request / 2 - request % 2 * gap;
    };
  }

  @ParameterizedTest
  @ValueSource(ints = {10, 100, 2_000})
  void scanLeavesTheWorkingSetInPlace(int size) {
    var small = new Simulation(size);
    int working = size * 8 / 10;
    small.replay(5 * working, loop(0, working));
    small.replay(5 * size, scan(ELSEWHERE));
    assertThat(small.replay(working, loop(0, working))).isGreaterThan(0.95);
  }

  @ParameterizedTest
  @ValueSource(ints = {550, 1_000, 2_500, 10_000})
  void loopLargerThanTheCacheHitsOnNearlyAllThatFits(int length) {
    assertThat(cache.replay(40 * length, loop(0, length))).isGreaterThan(0.9 * SIZE / length);
  }

  @Test
  void unevenWeightsDoNotLetALoopWearTheCacheAway() {
    int[] weights = new Random(1).ints(1_000, 0, 7).map(bits -> 1 << bits).toArray();
    cache.weigher = key -> weights[key];
    cache.setMaximum(IntStream.of(weights).sum() / 2);
    assertThat(cache.replay(100_000, loop(0, weights.length))).isGreaterThan(0.42);
  }

  @Test
  void popularKeysAreKeptNearlyAsIfTheirOddsWereKnown() {
    IntSupplier keys = popular(50_000);
    double ideal = IntStream.generate(keys).limit(100_000).filter(key -> key < SIZE).count() / 1e5;
    cache.replay(50_000, keys);
    assertThat(cache.replay(100_000, keys)).isGreaterThan(ideal - 0.03);
  }

  @Test
  void windowGrowsForRecencyAndShrinksAgainForALoop() {
    IntSupplier recent = twice(SIZE / 4);
    IntSupplier cycle = loop(0, 2 * SIZE);
    for (int round = 0; round < 3; round++) {
      cache.replay(40 * SIZE, recent);
      assertThat(cache.replay(10 * SIZE, recent)).isGreaterThan(0.45);
      cache.replay(40 * SIZE, cycle);
      assertThat(cache.replay(10 * SIZE, cycle)).isGreaterThan(0.43);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {2, 10, 500})
  void newWorkingSetReplacesOneThatWasHotForLong(int size) {
    var small = new Simulation(size);
    IntSupplier old = popular(4 * size);
    small.replay(300 * size, old);
    IntSupplier fresh = loop(ELSEWHERE, size * 8 / 10 + 1);
    small.replay(40 * size, fresh);
    assertThat(small.replay(10 * size, fresh)).isGreaterThan(0.95);
  }

  @ParameterizedTest
  @ValueSource(ints = {5, 50, 150})
  void missesAloneTeachItToKeepEntriesUntilTheyAreCollected(int delay) {
    int collected = 0;
    for (int key = 0; key < 60 * SIZE; key++) {
      cache.request(key);
      collected += cache.read(key - delay) && key >= 40 * SIZE ? 1 : 0;
    }
    assertThat(collected / (20.0 * SIZE)).isGreaterThan(0.97);
  }

  @ParameterizedTest
  @ValueSource(ints = {20, 500, 5_000})
  void heavyStrangersDisplaceNothingThatIsInUse(int hot) {
    var weighted = new Simulation(120L * hot);
    weighted.weigher = key -> key < 0 ? 90 * hot : 100;
    weighted.replay(5 * hot, loop(0, hot));
    for (int stranger = -1; stranger > -50; stranger--) {
      weighted.request(stranger);
      assertThat(weighted.replay(hot, loop(0, hot))).isEqualTo(1);
    }
  }

  @Test
  void heavyKeyGetsInByBeingUsed() {
    cache.weigher = key -> key < 0 ? SIZE / 2 : 1;
    IntSupplier others = popular(50_000);
    cache.replay(20 * SIZE, others);
    int hits = 0;
    for (int round = 0; round < 200; round++) {
      cache.replay(10, others);
      hits += cache.request(-1) ? 1 : 0;
    }
    assertThat(hits).isGreaterThan(170);
  }

  @Test
  void ofEquallyPopularKeysTheLightOnesStay() {
    var random = new Random(1);
    cache.weigher = key -> key % 2 == 0 ? 1 : 30;
    cache.setMaximum(2 * SIZE);
    cache.replay(100 * SIZE, () -> random.nextInt(2 * SIZE));
    // A policy that is blind to weights keeps one key in fifteen of either kind.
    assertThat(cache.replay(SIZE, () -> 2 * random.nextInt(SIZE))).isGreaterThan(0.5);
  }

  @Test
  void keysThatWereHotDoNotKeepTheirSuccessorsOutForLong() {
    // Each round, a loop that nearly fills the cache is replaced by another.
    double ratio = 0;
    for (int round = 0; round < 10; round++) {
      ratio = cache.replay(20 * SIZE, loop(round * SIZE, SIZE * 9 / 10));
    }
    assertThat(ratio).isGreaterThan(0.7);
  }

  @Test
  void removedKeyKeepsItsScore() {
    cache.replay(5 * SIZE, scan(ELSEWHERE));
    cache.replay(10, () -> 1);
    cache.remove(1);
    cache.replay(SIZE, scan(2 * ELSEWHERE));
    cache.request(1);
    cache.replay(SIZE, scan(3 * ELSEWHERE));
    assertThat(cache.entries).containsKey(1);
  }

  @Test
  void shrinkingKeepsTheHotEntries() {
    cache.replay(SIZE, scan(0));
    IntSupplier everyTenth = loop(0, SIZE / 10);
    cache.replay(SIZE, () -> 10 * everyTenth.getAsInt());
    cache.setMaximum(SIZE / 4);
    assertThat(cache.replay(SIZE / 10, () -> 10 * everyTenth.getAsInt())).isGreaterThan(0.9);
  }

  /** With a shared frequency sketch, this makes every resident look too hot to displace. */
  @ParameterizedTest
  @ValueSource(ints = {1, 16, 64, SIZE})
  void floodOfKeysWithEqualHashesCannotFreezeAdmission(int hashes) {
    cache.hasher = key -> key >= ELSEWHERE ? key % hashes : key + SIZE;
    IntSupplier flood = scan(ELSEWHERE);
    cache.replay(100 * SIZE, flood);
    assertThat(honestHitRatioAmid(flood, 0, SIZE / 5)).isGreaterThan(0.9);
    // So many that LRU would hit on none of them.
    assertThat(honestHitRatioAmid(flood, SIZE, SIZE / 2)).isGreaterThan(0.5);
  }

  @Test
  void hittingEveryResidentProtectsThemOnlyWhileItLasts() {
    IntSupplier strangers = scan(2 * ELSEWHERE);
    for (int round = 0; round < 50; round++) {
      cache.replay(SIZE, loop(ELSEWHERE, SIZE));
      cache.replay(SIZE / 10, strangers);
    }
    assertThat(honestHitRatioAmid(strangers, 0, SIZE / 2)).isGreaterThan(0.9);
  }

  @Test
  void cacheStillWorksIfAllKeysHaveOneHash() {
    cache.hasher = key -> 42;
    cache.replay(20 * SIZE, scan(ELSEWHERE));
    IntSupplier working = loop(0, SIZE / 2);
    cache.replay(40 * SIZE, working);
    assertThat(cache.replay(SIZE, working)).isGreaterThan(0.9);
  }

  /** The attacker sends four requests in five. Returns the ratio of the last round. */
  private double honestHitRatioAmid(IntSupplier attacker, int first, int working) {
    int hits = 0;
    for (int round = 0; round < 30; round++) {
      hits = 0;
      for (int key = first; key < first + working; key++) {
        cache.replay(4, attacker);
        hits += cache.request(key) ? 1 : 0;
      }
    }
    return (double) hits / working;
  }
}
