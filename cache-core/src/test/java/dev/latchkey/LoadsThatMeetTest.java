package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.FakeTicker;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.ManualExecutor;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** What one call leaves behind on a key must not spoil the next call's load. */
class LoadsThatMeetTest {
  private static final Duration HOUR = Duration.ofHours(1);

  private final FakeTicker ticker = new FakeTicker();
  private final ManualExecutor executor = new ManualExecutor();
  private final Latchkey<Object, Object> builder =
      Latchkey.newBuilder().ticker(ticker).executor(executor);
  private final List<Integer> batches = new ArrayList<>();

  private Map<String, String> echo(Set<? extends String> keys) {
    batches.add(keys.size());
    return keys.stream().collect(toMap(key -> key, key -> key));
  }

  @Test
  void asyncLoaderDoesNotRunOnTheThreadOfTheLoadBeforeIt() {
    Cache<String, String> cache = builder.tags((String key, String value) -> Set.of("t")).build();
    HeldLoader held = new HeldLoader();
    Call<String> other = Call.start(() -> cache.get("a", held));
    held.entered();
    cache.invalidateTag("t");
    CompletableFuture<String> mine =
        cache.getAsync("a", key -> completedFuture("on " + Thread.currentThread().getId()));
    held.release("old");
    assertThat(other.value()).isEqualTo("old");
    executor.runAll();
    assertThat(await(mine)).isEqualTo("on " + Thread.currentThread().getId());
  }

  @Test
  void expiredKeysStayInOneBatchDespiteAnEvictionListener() {
    AsyncLoadingCache<String, String> cache =
        builder
            .expireAfterWrite(Duration.ofSeconds(1))
            .evictionListener((key, value, cause) -> {})
            .buildAsync(AsyncCacheLoader.<String, String>bulk(this::echo));
    cache.synchronous().putAll(Map.of("a", "old", "b", "old", "c", "old"));
    ticker.advance(Duration.ofMillis(1_001));
    var all = cache.getAll(List.of("a", "b", "c"));
    executor.runAll();
    assertThat(await(all)).containsValues("a", "b", "c");
    assertThat(batches).containsExactly(3);
  }

  @Test
  void blockingGetDoesNotDependOnTheExecutorToStartABatch() {
    AsyncLoadingCache<String, String> cache =
        builder.buildAsync(AsyncCacheLoader.<String, String>bulk(this::echo));
    var all = cache.getAll(List.of("a", "b"));
    assertThat(Call.start(() -> cache.synchronous().get("a")).value()).isEqualTo("a");
    assertThat(await(all)).containsOnlyKeys("a", "b");
    executor.runAll();
    assertThat(batches).containsExactly(2);
  }

  @Test
  void refreshUsesItsOwnLoaderThoughATimedOneIsQueued() {
    Cache<String, String> cache = builder.refreshAfterWrite(Duration.ofSeconds(1)).build();
    cache.put("a", "old");
    ticker.advanceSeconds(2);
    assertThat(cache.get("a", key -> "timed")).isEqualTo("old");
    CompletableFuture<String> asked = cache.refresh("a", key -> "asked");
    executor.runAll();
    assertThat(asked).isCompletedWithValue("asked");
    assertThat(cache.getIfPresent("a")).isEqualTo("asked");
  }

  @Test
  void absenceOutlastsARefreshThatFails() {
    Cache<String, String> cache = builder.cacheAbsenceFor(HOUR).retryBackoff(HOUR, HOUR).build();
    assertThat(cache.get("a", key -> null)).isNull();
    try (Logs logs = new Logs()) {
      RuntimeException down = new IllegalStateException("down");
      CompletableFuture<String> refresh =
          cache.refresh(
              "a",
              key -> {
                throw down;
              },
              RefreshMode.READERS_WAIT);
      assertThat(cache.get("a", key -> "loaded")).isNull();
      assertThat(refresh).isCompletedExceptionally();
      assertThat(cache.get("a", key -> "loaded")).isNull();
      assertThat(logs.about(down)).hasSize(1);
    }
  }

  @Test
  void cancelledFutureStartsNoBackoff() {
    AsyncCache<String, String> cache = builder.retryBackoff(HOUR, HOUR).buildAsync();
    CompletableFuture<String> reply = new CompletableFuture<>();
    var unused = cache.get("a", (key, on) -> reply);
    reply.cancel(false);
    assertThat(cache.get("a", (key, on) -> completedFuture("new"))).isCompletedWithValue("new");
  }
}
