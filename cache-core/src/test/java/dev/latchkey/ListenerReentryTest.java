package dev.latchkey;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.FakeTicker;
import dev.latchkey.testing.ManualExecutor;
import dev.latchkey.testing.Removals;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Phaser;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAccumulator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Listeners that use the cache, or fall behind, while many values leave at once. */
@Timeout(value = 60, unit = SECONDS, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ListenerReentryTest {
  /** More than the backlog at which writers have to help the listener. */
  private static final int MANY = 20_000;

  private final FakeTicker ticker = new FakeTicker();
  private final AtomicInteger heard = new AtomicInteger();
  private final LongAccumulator deepest = new LongAccumulator(Math::max, 0);
  private final ThreadLocal<int[]> depth = ThreadLocal.withInitial(() -> new int[1]);
  private Cache<Integer, Integer> cache;

  private void nest(Runnable use) {
    deepest.accumulate(++depth.get()[0]);
    try {
      use.run();
    } finally {
      depth.get()[0]--;
      heard.incrementAndGet();
    }
  }

  private static List<Integer> range(int from, int to) {
    return IntStream.range(from, to).boxed().toList();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void listenerThatRemovesADependentEntryDoesNotNestOnceForEachRemoval(boolean sameThread) {
    Latchkey<Integer, Integer> builder =
        Latchkey.newBuilder()
            .removalListener(
                (Integer key, Integer value, RemovalCause cause) ->
                    nest(() -> cache.invalidate(key + MANY)));
    cache = (sameThread ? builder.executor(Runnable::run) : builder).build();
    range(0, 2 * MANY).forEach(key -> cache.put(key, key));

    cache.invalidateAll(range(0, MANY));

    Call.until(() -> heard.get() >= MANY);
    assertThat(deepest.get()).isLessThanOrEqualTo(2);
    Call.until(() -> heard.get() == 2 * MANY);
    assertThat(cache.estimatedSize()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void listenerThatUsesTheCacheDoesNotNestOnceForEachSweep(boolean writes) {
    cache =
        Latchkey.newBuilder()
            .ticker(ticker)
            .expireAfterWrite(Duration.ofSeconds(10))
            .evictionListener(
                (Integer key, Integer value, RemovalCause cause) ->
                    nest(writes ? () -> cache.put(key + MANY, 0) : () -> cache.getIfPresent(-1)))
            .build();
    range(0, MANY).forEach(key -> cache.put(key, key));
    ticker.advanceSeconds(9);
    cache.put(-1, 0);
    ticker.advanceSeconds(2);

    cache.cleanUp();

    assertThat(heard).hasValue(MANY);
    assertThat(deepest.get()).isLessThan(8);
    Invariants.check(cache);
  }

  @Test
  void listenerThatAlwaysPutsBackComesToAnEndThoughItsCallsAreQueued() throws InterruptedException {
    cache =
        Latchkey.newBuilder()
            .maximumSize(100)
            .executor(Runnable::run)
            .removalListener(
                (Integer key, Integer value, RemovalCause cause) -> cache.put(key, value))
            .build();
    range(0, 100).forEach(key -> cache.put(key, key));

    Runnable shrink = () -> cache.policy().eviction().orElseThrow().setMaximum(90);
    Thread writer = new Thread(null, shrink, "small stack", 200 * 1024);
    writer.start();
    writer.join();

    assertThat(cache.estimatedSize()).isEqualTo(90);
    Invariants.check(cache);
  }

  @Test
  void listenersOnTwoThreadsThatRemoveEachOthersKeysNeitherWaitNorOverlap() {
    Phaser inside = new Phaser(2);
    AtomicInteger[] running = {new AtomicInteger(), new AtomicInteger()};
    cache =
        Latchkey.newBuilder()
            .executor(Runnable::run)
            .removalListener(
                (Integer key, Integer value, RemovalCause cause) -> {
                  deepest.accumulate(running[key].incrementAndGet());
                  if (value == 0) {
                    inside.arriveAndAwaitAdvance();
                    cache.put(1 - key, 2);
                    inside.arriveAndAwaitAdvance();
                  }
                  running[key].decrementAndGet();
                  heard.incrementAndGet();
                })
            .build();
    range(0, 2).forEach(key -> cache.put(key, 0));

    Call<Object> other = Call.run(() -> cache.put(0, 1));
    cache.put(1, 1);
    other.value();

    assertThat(heard).hasValue(4);
    assertThat(deepest.get()).as("calls for one key at once").isEqualTo(1);
  }

  @Test
  void writerHelpsAListenerThatIsBehindWithAShareAndNotWithAllOfIt() {
    cache =
        Latchkey.newBuilder()
            .executor(new ManualExecutor())
            .removalListener((key, value, cause) -> heard.incrementAndGet())
            .build();

    for (int value = 0; value < MANY; value++) {
      int before = heard.get();
      cache.put(0, value);
      deepest.accumulate(heard.get() - before);
    }

    assertThat(deepest.get()).isBetween(1L, 1_000L);
  }

  @Test
  void readsNeverHaveToHelpAListenerThatIsBehind() {
    cache =
        Latchkey.newBuilder()
            .ticker(ticker)
            .expireAfterWrite(Duration.ofSeconds(10))
            .executor(new ManualExecutor())
            .removalListener((key, value, cause) -> heard.incrementAndGet())
            .build();
    range(0, MANY).forEach(key -> cache.put(key, key));
    ticker.advanceSeconds(10);

    range(0, MANY).forEach(key -> assertThat(cache.getIfPresent(key)).isNull());

    assertThat(heard).hasValue(0);
  }

  @Test
  void valueThatAComputeMakesTooHeavyIsReported() {
    Removals removals = new Removals();
    Cache<String, List<Integer>> lists =
        Latchkey.newBuilder()
            .maximumWeight(2)
            .weigher((String key, List<Integer> list) -> list.size())
            .executor(Runnable::run)
            .removalListener(removals)
            .build();

    lists.put("grown", new ArrayList<>(List.of(1, 2)));
    lists.asMap().compute("grown", (key, list) -> list.add(3) ? list : null);
    lists.put("replaced", List.of(1));
    lists.asMap().compute("replaced", (key, list) -> List.of(1, 2, 3));

    assertThat(removals.heard)
        .containsExactly(
            "grown=[1, 2, 3] SIZE", "replaced=[1] REPLACED", "replaced=[1, 2, 3] SIZE");
  }
}
