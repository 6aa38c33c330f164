package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.CacheStats;
import dev.latchkey.Expiry;
import dev.latchkey.RemovalCause;
import dev.latchkey.Snapshot;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.FakeTicker;
import dev.latchkey.testing.HeldLoader;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A full cache with several segments, with and without buffers before its policy. */
class FullCacheTest {
  private static final int MAXIMUM = 8_192;

  private final Settings<Integer, Object> settings = new Settings<>();
  private Cache<Integer, Object> cache;

  private void fill() {

    settings.maximum = MAXIMUM;
    settings.recordStats = true;
    cache = new LocalCache<>(settings);
    IntStream.range(0, 2 * MAXIMUM).forEach(key -> cache.put(-key - 1, "filler"));
    assertThat(Invariants.segments(cache)).isGreaterThan(1);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4})
  void boundValuesCountsAndSnapshotsHoldThroughRandomUse(int seed) {
    settings.listener = seed % 2 == 0 ? null : (key, value, cause) -> {};
    settings.executor = Runnable::run;
    settings.policyBatch = seed > 2 ? PolicyBuffer.CAPACITY : 0;
    fill();
    Random random = new Random(seed);
    Map<Integer, Object> latest = new HashMap<>(cache.asMap());
    for (int round = 0; round < 12; round++) {
      int maximum = round % 4 == 3 ? random.nextInt(20) : MAXIMUM + random.nextInt(MAXIMUM);
      cache.policy().eviction().orElseThrow().setMaximum(maximum);
      Map<Integer, Object> before = Map.copyOf(cache.asMap());
      try (Snapshot<Integer, Object> snapshot = cache.snapshot()) {
        for (int step = 0; step < 15_000; step++) {
          act(random, latest, maximum);
        }
        assertThat(before.equals(Map.copyOf(snapshot))).as("snapshot is unchanged").isTrue();
      }
      assertThat(latest.entrySet().containsAll(cache.asMap().entrySet())).isTrue();
      Invariants.check(cache);
    }
    CacheStats stats = cache.stats();
    long removed = 0;
    for (RemovalCause cause : RemovalCause.values()) {
      removed += stats.removalCount(cause);
    }
    assertThat(stats.putCount() + stats.loadSuccessCount() - removed)
        .isEqualTo(cache.estimatedSize());
  }

  private void act(Random random, Map<Integer, Object> latest, int maximum) {
    int key = random.nextInt(1 + random.nextInt(8 * MAXIMUM));
    Object value = new Object();
    boolean present = cache.policy().getIfPresentQuietly(key) != null;
    long size = cache.estimatedSize();
    int choice = random.nextInt(40);
    if (choice == 0) {
      cache.invalidate(key);
      latest.remove(key);
      return;
    }
    if (choice < 20) {
      cache.put(key, value);
      latest.put(key, value);
    } else if (cache.get(key, absent -> value) == value) {
      latest.put(key, value);
    }
    if (cache.estimatedSize() != Math.min(maximum, present ? size : size + 1)) {
      throw new AssertionError(size + " entries became " + cache.estimatedSize());
    }
  }

  /** The entry that it offers first has gone, as when another writer has evicted that. */
  @Test
  void writerThatFindsNoVictimHandsOverItsOtherNewEntries() {
    settings.segments = 1;
    settings.maximum = 10;
    settings.weigher = (key, value) -> (Integer) value;
    LocalCache<Integer, Object> weighted = new LocalCache<>(settings);
    weighted.put(0, 10);

    Call.run(
            () -> {
              try (var hold = weighted.store.lock(null)) {
                Segment<Integer, Object> segment = hold.segment(0);
                for (int key = 1; key <= 3; key++) {
                  segment.store(null, null, hold.contents.entries.create(key, key, 9, null, 0), 0);
                }
                segment.remove(segment.find(3, 3), RemovalCause.EXPLICIT, 0);
                segment.remove(segment.find(0, 0), RemovalCause.EXPLICIT, 0);
              }
            })
        .value();

    assertThat(weighted.estimatedSize()).isOne();
    Invariants.check(weighted);
  }

  @Test
  void entryThatHasExpiredOnArrivalDisplacesNoOther() {
    settings.ticker = new FakeTicker();
    settings.expiry = Expiry.creating((key, value) -> Duration.ofHours(key < 0 ? 1 : 0));
    fill();
    long evicted = cache.stats().removalCount(RemovalCause.SIZE);

    IntStream.range(0, 100).forEach(key -> cache.get(key, same -> "not to be kept"));

    assertThat(cache.stats().removalCount(RemovalCause.SIZE)).isEqualTo(evicted);
    assertThat(cache.estimatedSize()).isEqualTo(MAXIMUM);
  }

  @Test
  void expiredEntriesOfAnySegmentLeaveBeforeAVictim() {
    FakeTicker ticker = new FakeTicker();
    settings.ticker = ticker;
    settings.expireAfterWrite = Duration.ofSeconds(60).toNanos();
    fill();
    long evicted = cache.stats().removalCount(RemovalCause.SIZE);
    ticker.advanceSeconds(120);
    IntStream.range(0, MAXIMUM).forEach(key -> cache.put(key, "new"));
    assertThat(cache.stats().removalCount(RemovalCause.SIZE)).isEqualTo(evicted);
    Invariants.check(cache);
  }

  @Test
  void loadThatIsJoinedOrOvertakenEndsAsInAnyCache() {
    fill();
    HeldLoader loader = new HeldLoader();
    Call<Object> shared = Call.start(() -> cache.get(1, loader));
    Call<Object> overtaken = Call.start(() -> cache.get(2, loader));
    Call<Object> awaited = Call.start(() -> cache.get(3, loader));
    Call.until(() -> loader.calls() == 3);
    CompletableFuture<String> joined =
        cache.getAsync(1, HeldLoader::never).thenApply(String::valueOf);
    cache.invalidate(2);
    Call<Object> waiter = Call.start(() -> cache.get(3, HeldLoader::never)).blocked();
    loader.release("loaded");
    assertThat(
            new Object[] {
              shared.value(), Call.await(joined), overtaken.value(), awaited.value(), waiter.value()
            })
        .containsOnly("loaded");
    assertThat(cache.getIfPresent(2)).isNull();
    Invariants.check(cache);
  }
}
