package dev.latchkey;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** Work that its caller has left, or that may never end, is in nobody's way and costs a bound. */
class AbandonedWorkTest extends CacheTest {
  @Test
  void cancelledRefreshAllLeavesNothingWithTheRefresh() {
    LoadingCache<String, String> loading = builder().build(loader::apply);
    CompletableFuture<String> running = loading.refresh("a");
    loader.entered();
    CompletableFuture<Map<String, String>> all = loading.refreshAll(List.of("a"));
    WeakReference<Object> weak = new WeakReference<>(all);
    all.cancel(false);
    all = null;
    assertCollected(weak);
    loader.release("new");
    assertThat(Call.await(running)).isEqualTo("new");
  }

  @Test
  void refreshThatOutlivesItsEntryIsNoFutureOfTheKey() {
    CompletableFuture<String> hung = new CompletableFuture<>();
    AsyncLoadingCache<String, String> async =
        builder()
            .executor(Runnable::run)
            .expireAfterWrite(HOUR)
            .refreshAfterWrite(MINUTE)
            .buildAsync((key, executor) -> hung);
    async.synchronous().put("a", "old");
    ticker.advance(MINUTE);
    assertThat(async.get("a")).isCompletedWithValue("old");
    ticker.advance(HOUR);
    assertThat(async.getIfPresent("a")).isNull();
    assertThat(async.asMap().containsKey("a")).isFalse();
    assertThat(async.asMap().size()).isZero();
    assertThat(async.asMap().computeIfAbsent("a", key -> completedFuture("new")))
        .isCompletedWithValue("new");
  }

  @Test
  void readersWaitForARefreshThatHasATimeoutThoughItsEntryExpires() {
    use(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR).loadTimeout(HOUR));
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader, RefreshMode.READERS_WAIT);
    loader.entered();
    ticker.advance(MINUTE);
    Call<String> reader = Call.start(() -> cache.get("a", this::fail)).blocked();
    loader.release("new");
    assertThat(List.of(Call.await(refresh), reader.value())).containsOnly("new");
  }

  @Test
  void loadTimeoutCoversTheWaitForAKeyLock() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(10)));
    try (Guard held = cache.lock("a")) {
      assertThat(Call.start(() -> cache.get("a", HeldLoader::never)).failure())
          .isInstanceOf(WaitTimeoutException.class);
    }
  }

  @Test
  void loadUnderATimeoutStartsOnceTheKeyIsUnlocked() {
    use(builder -> builder.loadTimeout(HOUR));
    Call<String> reader;
    try (Guard held = cache.lock("a")) {
      reader = Call.start(() -> cache.get("a", key -> "loaded")).blocked();
    }
    assertThat(reader.value()).isEqualTo("loaded");
  }

  @Test
  void loadersOwnExecutorInheritsNothingFromItsFirstCaller() {
    InheritableThreadLocal<String> user = new InheritableThreadLocal<>();
    user.set("first");
    AsyncCache<String, String> async = builder().buildAsync();
    assertThat(
            Call.await(
                async.get("a", (key, pool) -> CompletableFuture.supplyAsync(user::get, pool))))
        .isNull();
  }

  @Test
  void bulkLoaderOfOneKeyHasItsOtherValuesReported() {
    Map<String, String> source = Map.of("a", "1", "b", "2");
    Latchkey<Object, Object> heard = builder().executor(Runnable::run).removalListener(removals);
    assertThat(heard.build(CacheLoader.<String, String>bulk(keys -> source)).get("a"))
        .isEqualTo("1");
    assertThat(
            heard
                .buildAsync(
                    AsyncCacheLoader.<String, String>bulk(
                        (keys, executor) -> completedFuture(source)))
                .get("b"))
        .isCompletedWithValue("2");
    assertThat(removals.heard).containsExactly("b=2 EXPLICIT", "a=1 EXPLICIT");
  }
}
