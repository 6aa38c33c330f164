package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.FakeTicker;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The table and the segments follow the size, whatever made it change and whatever comes next. */
class ResizingTest {
  private static final int MANY = 100_000;
  private static final int FEW_BUCKETS = 2_048;

  private final FakeTicker ticker = new FakeTicker();

  private static Contents<?, ?> contents(Cache<?, ?> cache) {
    return ((LocalCache<?, ?>) cache).store.contents();
  }

  @Test
  void tableShrinksAllTheWayAsKeysAreInvalidated() {
    Cache<Integer, Integer> cache = Latchkey.newBuilder().build();
    IntStream.range(0, MANY).forEach(key -> cache.put(key, key));

    IntStream.range(10, MANY).forEach(cache::invalidate);

    assertThat(contents(cache).length()).isLessThanOrEqualTo(FEW_BUCKETS);
    Invariants.check(cache);
  }

  @Test
  void tableShrinksWhenHeavyEntriesHaveEvictedTheLightOnes() {
    Cache<Integer, Integer> cache =
        Latchkey.newBuilder()
            .maximumWeight(MANY)
            .weigher((Integer key, Integer weight) -> weight)
            .build();
    IntStream.range(0, MANY).forEach(key -> cache.put(key, 1));

    IntStream.range(0, 100).forEach(key -> cache.put(key, MANY / 100));
    for (int round = 0; cache.estimatedSize() > 200 && round < 1_000; round++) {
      for (int key = 0; key < 100; key++) {
        cache.get(key, missing -> MANY / 100);
      }
    }

    // An eviction leaves the resize to its segment's next writer, even one that changes nothing.
    IntStream.range(-1_000, 0).forEach(cache::invalidate);

    assertThat(cache.estimatedSize()).isLessThanOrEqualTo(200);
    assertThat(contents(cache).length()).isLessThanOrEqualTo(FEW_BUCKETS);
  }

  @Test
  void tableShrinksWhenItsKeysHaveBeenCollected() {
    Cache<Object, Integer> cache = Latchkey.newBuilder().weakKeys().build();
    List<Object> keys = new ArrayList<>();
    IntStream.range(0, MANY).forEach(index -> keys.add(new Object()));
    keys.forEach(key -> cache.put(key, 0));

    keys.clear();
    Call.until(
        () -> {
          System.gc();
          IntStream.range(0, MANY).forEach(index -> cache.getIfPresent(keys));
          return cache.estimatedSize() == 0;
        });
    assertThat(contents(cache).length()).as("after reads alone").isGreaterThan(MANY);
    assertThat(contents(cache).isResizing()).as("after reads alone").isFalse();

    IntStream.range(0, 200).forEach(cache::invalidate);

    assertThat(contents(cache).length()).isLessThanOrEqualTo(FEW_BUCKETS);
  }

  @Test
  void tableShrinksOverManyWritesAndIsWholeBetweenThem() {
    Cache<Integer, Integer> cache = Latchkey.newBuilder().build();
    IntStream.range(0, MANY).forEach(key -> cache.put(key, key));
    cache.cleanUp();
    int length = contents(cache).length();

    int steps = 0;
    for (int key = 0; contents(cache).length() == length; key++) {
      cache.invalidate(key);
      if (contents(cache).isResizing() && ++steps == 20) {
        assertThat(cache.asMap().keySet().stream().count()).isEqualTo(MANY - key - 1);
        Invariants.check(cache);
      }
    }

    assertThat(steps).isGreaterThan(50);
  }

  @Test
  void collidingKeysDoNotKeepTheTableLong() {
    Cache<Long, Long> cache = Latchkey.newBuilder().build();
    for (long key = 0; key < MANY; key++) {
      cache.put(key, key);
    }
    for (long half = 1; half <= 20; half++) {
      cache.put(half << 32 | half, half); // Its hash code is 0.
    }

    for (long key = 100; key < MANY; key++) {
      cache.invalidate(key);
    }

    assertThat(contents(cache).length()).isLessThanOrEqualTo(FEW_BUCKETS);
    assertThat(cache.asMap().keySet().stream().filter(cache.asMap()::containsKey)).hasSize(120);
    Invariants.check(cache);
  }

  @Test
  void cacheCanBeClearedAtAnyPointOfASweep() {
    for (int reads = 0; reads < 12; reads++) {
      Cache<Integer, Integer> cache =
          Latchkey.newBuilder().ticker(ticker).expireAfterWrite(Duration.ofSeconds(10)).build();
      IntStream.range(0, 3_000).forEach(key -> cache.put(key, key));
      ticker.advanceSeconds(9);
      cache.put(-1, 0);
      ticker.advanceSeconds(1);
      IntStream.range(0, reads).forEach(read -> cache.getIfPresent(-1));

      cache.invalidateAll();

      cache.put(0, 0);
      Invariants.check(cache);
    }
  }
}
