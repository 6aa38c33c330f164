package dev.latchkey;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.ManualExecutor;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import org.junit.jupiter.api.Test;

/** Which of its loader's methods a cache calls. Each value names the method that made it. */
class LoaderMethodsTest extends CacheTest {
  private static Map<String, String> each(Set<? extends String> keys, String value) {
    return keys.stream().collect(toMap(key -> key, key -> value));
  }

  private static class Blocking implements CacheLoader<String, String> {
    @Override
    public String load(String key) {
      return "load";
    }

    @Override
    public Map<String, String> loadAll(Set<? extends String> keys) {
      return each(keys, "loadAll");
    }

    @Override
    public String reload(String key, String old) {
      return "reload " + old;
    }
  }

  private static final class Both extends Blocking {
    @Override
    public CompletableFuture<String> asyncLoad(String key, Executor executor) {
      return completedFuture("asyncLoad");
    }

    @Override
    public CompletableFuture<Map<String, String>> asyncLoadAll(
        Set<? extends String> keys, Executor executor) {
      return completedFuture(each(keys, "asyncLoadAll"));
    }

    @Override
    public CompletableFuture<String> asyncReload(String key, String old, Executor executor) {
      return completedFuture("asyncReload " + old);
    }
  }

  private Latchkey<Object, Object> direct() {
    return builder().executor(Runnable::run).refreshAfterWrite(MINUTE);
  }

  /** Returns what a get, a getAll, a refresh of a new and an old key, and a timed one give. */
  private List<String> methodsOf(LoadingCache<String, String> loading) {
    cache = loading;
    loading.putAll(Map.of("old", "1", "due", "2"));
    List<String> values = new ArrayList<>();
    values.add(loading.get("a"));
    values.add(loading.getAll(Set.of("b")).get("b"));
    values.add(Call.await(loading.refresh("new")));
    values.add(Call.await(loading.refresh("old")));
    ticker.advance(MINUTE);
    values.add(loading.get("due"));
    return values;
  }

  @Test
  void blockingCacheUsesAsyncMethodsOnlyToRefresh() {
    assertThat(methodsOf(direct().build(new Both())))
        .containsExactly("load", "loadAll", "asyncLoad", "asyncReload 1", "asyncReload 2");
  }

  @Test
  void asyncCacheUsesThemForEverything() {
    AsyncLoadingCache<String, String> async = direct().buildAsync(new Both());
    assertThat(methodsOf(async.synchronous()))
        .containsExactly(
            "asyncLoad", "asyncLoadAll", "asyncLoad", "asyncReload 1", "asyncReload 2");
    assertThat(async.get("c")).isCompletedWithValue("asyncLoad");
    assertThat(async.getAll(Set.of("d"))).isCompletedWithValue(Map.of("d", "asyncLoadAll"));
    assertThat(async.getAll(Set.of("a")))
        .isCompletedWithValue(Map.of("a", "asyncReload asyncLoad"));
  }

  @Test
  void asyncCacheRunsABlockingLoaderOnTheExecutor() {
    assertThat(methodsOf(direct().buildAsync(new Blocking()).synchronous()))
        .containsExactly("load", "loadAll", "load", "reload 1", "reload 2");
    ManualExecutor executor = new ManualExecutor();
    AsyncLoadingCache<String, String> async =
        builder().executor(executor).buildAsync(new Blocking());
    List<CompletableFuture<?>> futures = List.of(async.get("a"), async.getAll(Set.of("b")));
    assertThat(futures).noneMatch(CompletableFuture::isDone);
    executor.runAll();
    assertThat(futures).<Object>map(Call::await).containsExactly("load", Map.of("b", "loadAll"));
  }

  @Test
  void withoutABulkMethodAllKeysLoadAtOnceAndEachIsStoredAsItComes() {
    Map<String, CompletableFuture<String>> sources = new HashMap<>();
    AsyncLoadingCache<String, String> async =
        builder()
            .buildAsync((key, on) -> sources.computeIfAbsent(key, k -> new CompletableFuture<>()));
    cache = async.synchronous();
    CompletableFuture<Map<String, String>> all = async.getAll(List.of("a", "b"));
    sources.get("b").complete("2");
    assertThat(cache.getIfPresent("b")).isEqualTo("2");
    sources.get("a").complete(null);
    assertThat(all).isCompletedWithValue(Map.of("b", "2"));
  }

  @Test
  void synchronousSideThrowsWhatTheFutureFailedWith() {
    IOException checked = new IOException();
    AsyncCacheLoader<String, String> failing =
        (key, on) -> failedFuture(key.equals("checked") ? checked : outage);
    LoadingCache<String, String> loading = builder().buildAsync(failing).synchronous();
    assertThatThrownBy(() -> loading.get("a")).isSameAs(outage);
    assertThatThrownBy(() -> loading.getAll(Set.of("a"))).isSameAs(outage);
    assertThatThrownBy(() -> loading.get("checked"))
        .isInstanceOf(CompletionException.class)
        .hasCause(checked);
  }

  @Test
  void refreshThatReturnsAFutureHoldsNoThread() {
    CompletableFuture<String> source = new CompletableFuture<>();
    LoadingCache<String, String> loading =
        direct().<String, String>buildAsync((key, on) -> source).synchronous();
    cache = loading;
    loading.put("a", "old");
    CompletableFuture<String> refresh = loading.refresh("a");
    assertThat(loading.get("a")).isEqualTo("old");
    source.complete("new");
    assertThat(refresh).isCompletedWithValue("new");
  }

  @Test
  void batchesGoThroughAnAsyncBulkMethod() {
    Latchkey<Object, Object> builder = direct().refreshInBatches(2, Duration.ofDays(1));
    assertThatIllegalStateException()
        .isThrownBy(() -> builder.buildAsync((key, on) -> completedFuture(key)))
        .withMessageContaining("refreshInBatches");
    AsyncLoadingCache<String, String> async =
        builder.buildAsync(
            AsyncCacheLoader.<String, String>bulk(
                (keys, on) -> completedFuture(each(keys, "one of " + keys.size()))));
    cache = async.synchronous();
    cache.putAll(Map.of("a", "1", "b", "1"));
    ticker.advance(MINUTE);
    assertThat(async.get("a")).isCompletedWithValue("1");
    assertThat(async.get("b")).isDone();
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "one of 2", "b", "one of 2"));
  }
}
