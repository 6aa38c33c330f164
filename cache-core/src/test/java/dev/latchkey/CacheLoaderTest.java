package dev.latchkey;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.ManualExecutor;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** What a loader's optional methods do unless they are overridden. */
class CacheLoaderTest {
  @Test
  void asyncMethodsRunTheBlockingOnesOnTheExecutor() throws Exception {
    CacheLoader<String, String> loader =
        new CacheLoader<>() {
          @Override
          public String load(String key) {
            return key.equals("none") ? null : key + "1";
          }

          @Override
          public String reload(String key, String old) {
            return old + "2";
          }
        };
    ManualExecutor executor = new ManualExecutor();
    List<CompletableFuture<?>> futures =
        List.of(
            loader.asyncLoad("a", executor),
            loader.asyncReload("a", "old", executor),
            loader.asyncLoadAll(Set.of("b", "none"), executor));
    assertThat(futures).noneMatch(CompletableFuture::isDone);
    executor.runAll();
    assertThat(futures).<Object>map(Call::await).containsExactly("a1", "old2", Map.of("b", "b1"));
  }

  @Test
  void checkedFailureFailsTheFuture() throws Exception {
    IOException failure = new IOException();
    CacheLoader<String, String> loader =
        key -> {
          throw failure;
        };
    assertThat(Call.failureOf(loader.asyncLoad("a", Runnable::run))).isSameAs(failure);
  }

  @Test
  void asyncLoaderReloadsAndLoadsManyByItsOneMethod() throws Exception {
    AsyncCacheLoader<String, String> loader =
        (key, executor) -> completedFuture(key.equals("none") ? null : key + "1");
    assertThat(loader.asyncReload("a", "old", Runnable::run).join()).isEqualTo("a1");
    assertThat(loader.asyncLoadAll(Set.of("b", "none"), Runnable::run).join())
        .isEqualTo(Map.of("b", "b1"));
  }

  @Test
  void bulkLoadersServeOneKeyOrMany() throws Exception {
    List<Set<?>> calls = new ArrayList<>();
    List<AsyncCacheLoader<String, String>> loaders =
        List.of(
            AsyncCacheLoader.bulk(
                keys -> {
                  calls.add(keys);
                  return Map.of("a", "1");
                }),
            AsyncCacheLoader.bulk(
                (keys, executor) -> {
                  calls.add(keys);
                  return completedFuture(Map.of("a", "1"));
                }));
    for (AsyncCacheLoader<String, String> loader : loaders) {
      calls.clear();
      assertThat(loader.asyncLoad("a", Runnable::run).join()).isEqualTo("1");
      assertThat(loader.asyncLoad("b", Runnable::run).join()).isNull();
      assertThat(loader.asyncLoadAll(Set.of("a", "b"), Runnable::run).join()).hasSize(1);
      assertThat(calls).containsExactly(Set.of("a"), Set.of("b"), Set.of("a", "b"));
    }
  }
}
