package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.ManualExecutor;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** When refreshes run, and how many together: by value, in batches and under a limit. */
class ScheduledRefreshTest extends CacheTest {
  private final ManualExecutor executor = new ManualExecutor();
  private final List<Set<String>> batches = new CopyOnWriteArrayList<>();
  private volatile Consumer<Map<String, String>> duringBatch = result -> {};

  private static List<String> keys(int count) {
    return IntStream.range(0, count).mapToObj(i -> "key" + i).toList();
  }

  /** Returns a cache in which that many keys are due. */
  private LoadingCache<String, String> due(
      int count, UnaryOperator<Latchkey<Object, Object>> settings) {
    LoadingCache<String, String> loading =
        settings
            .apply(builder())
            .executor(executor)
            .removalListener(removals)
            .refreshAfterWrite(MINUTE)
            .build(
                new CacheLoader<String, String>() {
                  @Override
                  public String load(String key) {
                    return "single";
                  }

                  @Override
                  public Map<String, String> loadAll(Set<? extends String> keys) {
                    batches.add(Set.copyOf(keys));
                    Map<String, String> result = new HashMap<>();
                    keys.forEach(key -> result.put(key, "new"));
                    duringBatch.accept(result);
                    return result;
                  }
                });
    cache = loading;
    keys(count).forEach(key -> cache.put(key, "old"));
    ticker.advance(MINUTE);
    return loading;
  }

  @Test
  void fiveHundredKeysThatFallDueTogetherCostFiveCalls() {
    LoadingCache<String, String> loading = due(500, builder -> builder.refreshInBatches(100, HOUR));

    for (int pass = 0; pass < 2; pass++) {
      keys(500).forEach(key -> assertThat(loading.get(key)).isEqualTo("old"));
    }
    executor.runAll();

    assertThat(batches).hasSize(5).allMatch(batch -> batch.size() == 100);
    assertThat(cache.asMap().values()).hasSize(500).containsOnly("new");
    assertThat(cache.stats().refreshCount()).isEqualTo(500);
    assertThat(cache.stats().loadSuccessCount()).isEqualTo(5);
  }

  @Test
  void everyReadThatCanLoadAddsToTheBatch() {
    LoadingCache<String, String> loading = due(4, builder -> builder.refreshInBatches(4, HOUR));

    loading.get("key0");
    loading.getAll(List.of("key1"));
    await(loading.getAsync("key2"));
    loading.lease("key3").close();
    executor.runAll();

    assertThat(batches).containsExactly(Set.copyOf(keys(4)));
  }

  @Test
  void batchThatDoesNotFillStartsAfterItsLinger() {
    due(1, builder -> builder.refreshInBatches(100, Duration.ofMillis(1))).get("key0");

    until(() -> !executor.tasks.isEmpty());
    executor.runAll();

    assertThat(batches).containsExactly(Set.of("key0"));
  }

  @Test
  void lingerLongerThanTheLoadTimeoutDoesNotStopRefreshes() {
    LoadingCache<String, String> loading =
        due(1, builder -> builder.refreshInBatches(100, HOUR).loadTimeout(Duration.ofMillis(200)));

    // On a busy machine, some tries may time out all the same.
    until(
        () -> {
          executor.runAll();
          return loading.get("key0").equals("new");
        });
  }

  @Test
  void refreshAllGoesInBatchesAndDoesNotLinger() {
    CompletableFuture<Map<String, String>> all =
        due(200, builder -> builder.refreshInBatches(100, HOUR)).refreshAll(keys(250));

    executor.runAll();

    assertThat(batches.stream().map(Set::size)).containsExactly(100, 100, 50);
    assertThat(await(all).values()).hasSize(250).containsOnly("new");
  }

  @Test
  void writeBeatsABatchKeyByKey() {
    LoadingCache<String, String> loading = due(5, builder -> builder.refreshInBatches(5, HOUR));
    keys(5).forEach(loading::get);
    cache.put("key0", "written");
    duringBatch =
        result -> {
          cache.put("key1", "written");
          cache.invalidate("key2");
          result.remove("key3");
        };

    executor.runAll();

    assertThat(batches).containsExactly(Set.of("key1", "key2", "key3", "key4"));
    assertThat(cache.asMap())
        .isEqualTo(Map.of("key0", "written", "key1", "written", "key4", "new"));
    assertThat(removals.heard)
        .containsOnlyOnce("key1=new REPLACED", "key2=new EXPLICIT", "key3=old EXPLICIT");
  }

  @Test
  void failedBatchKeepsTheOldValuesAndIsTriedAgain() {
    LoadingCache<String, String> loading = due(3, builder -> builder.refreshInBatches(3, HOUR));
    duringBatch = this::fail;

    try (Logs logs = new Logs()) {
      keys(3).forEach(loading::get);
      executor.runAll();
      assertThat(logs.about(outage)).hasSize(1);
    }

    duringBatch = result -> {};
    keys(3).forEach(key -> assertThat(loading.get(key)).isEqualTo("old"));
    executor.runAll();
    assertThat(cache.asMap().values()).containsExactly("new", "new", "new");
  }

  @Test
  void lockedKeyHoldsUpNoOtherOfItsBatch() {
    LoadingCache<String, String> loading = due(2, builder -> builder.refreshInBatches(2, HOUR));
    keys(2).forEach(loading::get);

    try (Guard guard = cache.lock("key0")) {
      Call.run(executor::runAll).value();
      assertThat(cache.asMap()).isEqualTo(Map.of("key0", "old", "key1", "new"));
    }

    assertThat(cache.getLatest("key0", Wait.forever())).isNotEqualTo("old");
  }

  @Test
  void readerThatNeedsTheValueDoesNotWaitForTheBatchToFill() {
    LoadingCache<String, String> loading =
        due(1, builder -> builder.refreshInBatches(100, HOUR).expireAfterWrite(HOUR));
    loading.get("key0");
    ticker.advance(HOUR);

    assertThat(loading.get("key0")).isEqualTo("single");
  }

  @Test
  void maximumRefreshesLimitsSingleRefreshesAndBatchesButNotMisses() {
    for (int batch : new int[] {0, 5}) {
      LoadingCache<String, String> loading =
          due(
              50,
              builder ->
                  (batch == 0 ? builder : builder.refreshInBatches(batch, HOUR))
                      .maximumRefreshes(3));

      int before = executor.submitted();
      keys(50).forEach(loading::get);
      assertThat(executor.submitted() - before).isEqualTo(3);
      CompletableFuture<String> miss = loading.getAsync("absent");
      assertThat(executor.submitted() - before).isEqualTo(4);

      executor.runAll();
      assertThat(miss).isDone();
      assertThat(cache.asMap().values()).hasSize(51).doesNotContain("old");
    }
  }

  @Test
  void asyncRefreshKeepsItsPlaceUntilItsFutureCompletes() {
    useDirect(builder -> builder.refreshAfterWrite(MINUTE).maximumRefreshes(2));
    keys(3).forEach(key -> cache.put(key, "old"));
    ticker.advance(MINUTE);
    List<CompletableFuture<String>> queries = new ArrayList<>();

    keys(3)
        .forEach(
            key ->
                await(
                    cache.getAsync(
                        key,
                        same -> {
                          queries.add(new CompletableFuture<>());
                          return queries.get(queries.size() - 1);
                        })));

    assertThat(queries).hasSize(2);
    queries.get(0).complete("new");
    assertThat(queries).hasSize(3);
    queries.forEach(query -> query.complete("new"));
  }

  private static Duration seconds(Object value) {
    return Duration.ofSeconds(Long.parseLong((String) value));
  }

  @Test
  void eachValueIsRefreshedAtItsOwnAge() {
    useDirect(
        builder ->
            builder
                .refreshAfter((key, value) -> seconds(value))
                .expireAfter(Expiry.writing((key, value) -> seconds(value).plusSeconds(5))));
    cache.putAll(Map.of("short", "10", "long", "100"));

    ticker.advance(Duration.ofSeconds(10).minusNanos(1));
    assertThat(cache.get("short", HeldLoader::never)).isEqualTo("10");
    ticker.advance(Duration.ofNanos(1));
    assertThat(cache.getIfPresent("short")).isEqualTo("10");
    assertThat(cache.get("short", key -> "50")).isEqualTo("50");

    ticker.advanceSeconds(49);
    assertThat(cache.get("short", HeldLoader::never)).isEqualTo("50");
    ticker.advanceSeconds(1);
    assertThat(cache.get("short", key -> "70")).isEqualTo("70");
    assertThat(cache.get("long", HeldLoader::never)).isEqualTo("100");
    assertThat(cache.stats().missCount()).isZero();
    assertThat(cache.policy().refreshesByAge()).isTrue();
  }

  @Test
  void everyWriteAsksForTheAgeAgain() {
    useDirect(builder -> builder.refreshAfter((key, value) -> seconds(value)));
    List<Runnable> writes =
        List.of(
            () -> cache.put("a", "1"),
            () -> cache.asMap().merge("a", "1", (old, next) -> next),
            () -> cache.replaceAll(Map.of("a", "1")));

    for (Runnable write : writes) {
      cache.put("a", "1000");
      write.run();
      ticker.advanceSeconds(1);
      assertThat(cache.get("a", key -> "2")).isEqualTo("2");
    }
  }

  @Test
  void ageBelowZeroIsDueAtOnceAHugeOneNeverAndNoneIsAnError() {
    Map<String, Duration> ages =
        Map.of("past", Duration.ofSeconds(-1), "never", Duration.ofSeconds(Long.MAX_VALUE));
    useDirect(builder -> builder.refreshAfter((key, value) -> ages.get(value)));
    cache.put("a", "past");

    assertThat(cache.get("a", key -> "never")).isEqualTo("never");
    assertThatThrownBy(() -> cache.put("a", "none")).hasMessageContaining("refreshAfter");
    ticker.advance(Duration.ofDays(36_500));
    assertThat(cache.get("a", HeldLoader::never)).isEqualTo("never");
  }
}
