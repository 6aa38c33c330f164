package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.until;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.ManualExecutor;
import dev.latchkey.testing.Resource;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a refresh leaves and its readers get, whatever happens to its entry meanwhile. */
class RefreshedValueTest extends CacheTest {
  private final ManualExecutor executor = new ManualExecutor();
  private final CompletableFuture<String> reply = new CompletableFuture<>();

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void readersWaitForTheNewValueThoughTheEntryExpires(boolean swept) {
    use(builder -> builder.expireAfterWrite(MINUTE).staleIfError(swept ? Duration.ZERO : HOUR));
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader, RefreshMode.READERS_WAIT);
    loader.entered();
    ticker.advance(MINUTE);
    cache.cleanUp();

    CompletableFuture<String> reader = cache.getAsync("a", HeldLoader::never);
    loader.release("new");
    assertThat(List.of(await(refresh), await(reader), cache.getIfPresent("a"))).containsOnly("new");
  }

  @Test
  void refreshThatWasGivenUpStoresItsValueIfNothingNewerHas() {
    use(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR));
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader);
    loader.entered();
    ticker.advance(MINUTE);
    assertThat(cache.get("a", this::fail)).isEqualTo("old");

    loader.release("new");
    assertThat(await(refresh)).isEqualTo("new");
    assertThat(cache.get("a", this::fail)).isEqualTo("new");
  }

  @Test
  void valueThatHasBeenReportedIsNotRestored() {
    CompletableFuture<String> unchanged = new CompletableFuture<>();
    LoadingCache<String, Resource> resources =
        Resource.tracked(builder().executor(Runnable::run).maximumSize(9))
            .build(
                new CacheLoader<String, Resource>() {
                  @Override
                  public Resource load(String key) {
                    return new Resource();
                  }

                  @Override
                  public CompletableFuture<Resource> asyncReload(
                      String key, Resource old, Executor on) {
                    return unchanged.thenApply(any -> old);
                  }
                });
    Resource first = resources.get("a");
    var unused = resources.refresh("a");
    resources.policy().eviction().orElseThrow().setMaximum(0);
    resources.policy().eviction().orElseThrow().setMaximum(9);
    CompletableFuture<Resource> reader = resources.getAsync("a");

    unchanged.complete("");
    assertThat(await(reader)).isNotSameAs(first).isSameAs(resources.get("a"));
    assertThat(first.events()).containsExactly("SIZE", "closed");
  }

  @Test
  void removeIfThatMatchesNothingRepeatsARequestedRefreshAndKeepsEveryEntry() {
    AtomicInteger version = new AtomicInteger();
    Function<String, String> scannedOnce =
        key -> {
          if (version.incrementAndGet() % 2 == 1) {
            Call.run(() -> cache.asMap().values().removeIf(value -> false)).value();
          }
          return "v" + version;
        };
    useDirect(builder -> builder.refreshAfterWrite(MINUTE));
    cache.put("a", "old");
    assertThat(await(cache.refresh("a", scannedOnce))).isEqualTo("v2");

    ticker.advance(MINUTE);
    cache.get("a", scannedOnce);
    assertThat(version).hasValue(3);
    assertThat(cache.getIfPresent("a")).isEqualTo("v2");
  }

  @Test
  void removeIfTestsTheResultOfARunningComputeIfAbsent() {
    Call<String> compute = Call.start(() -> cache.asMap().computeIfAbsent("a", loader));
    loader.entered();
    Call<Boolean> removal =
        Call.start(() -> cache.asMap().values().removeIf("old"::equals)).blocked();
    loader.release("old");
    assertThat(compute.value()).isEqualTo("old");
    assertThat(removal.value()).isTrue();
    assertThat(cache.getIfPresent("a")).isNull();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void refreshWhoseCallerHasLeftDoesNotBlockTheNext(boolean leavesFirst) {
    useDirect(builder -> builder);
    AtomicInteger calls = new AtomicInteger();
    LoadingCache<String, String> loading =
        builder()
            .executor(Runnable::run)
            .<String, String>buildAsync(
                (key, on) -> calls.incrementAndGet() == 1 ? reply : completedFuture("new"))
            .synchronous();
    CompletableFuture<String> lost = loading.refresh("a");
    if (leavesFirst) {
      lost.cancel(false);
    }
    CompletableFuture<String> next = loading.refresh("a");
    lost.cancel(false);
    assertThat(next).isCompletedWithValue("new");

    reply.complete("late");
    assertThat(loading.getIfPresent("a")).isEqualTo("new");
  }

  private LoadingCache<String, String> batched(List<Integer> sizes, Runnable during) {
    LoadingCache<String, String> loading =
        builder()
            .executor(executor)
            .refreshAfterWrite(MINUTE)
            .refreshInBatches(10, HOUR)
            .build(
                CacheLoader.<String, String>bulk(
                    keys -> {
                      sizes.add(keys.size());
                      during.run();
                      return keys.stream().collect(toMap(key -> key, key -> "new"));
                    }));
    cache = loading;
    return loading;
  }

  @Test
  void followUpsOfOneBatchMakeOneBatch() {
    List<String> keys = IntStream.range(0, 8).mapToObj(i -> "key" + i).toList();
    List<Integer> sizes = new ArrayList<>();
    List<CompletableFuture<?>> calls = new ArrayList<>();
    Runnable again =
        () -> {
          if (sizes.size() == 1) {
            calls.add(
                Call.start(() -> ((LoadingCache<String, String>) cache).refreshAll(keys)).value());
          }
        };
    calls.add(batched(sizes, again).refreshAll(keys));
    executor.runAll();
    assertThat(sizes).containsExactly(8, 8);
    assertThat(calls).hasSize(2).allMatch(CompletableFuture::isDone);
  }

  @Test
  void requestedRefreshDoesNotWaitForABatchToFill() {
    LoadingCache<String, String> loading = batched(new ArrayList<>(), () -> {});
    cache.put("a", "old");
    ticker.advance(MINUTE);
    loading.get("a");
    CompletableFuture<String> refresh = loading.refresh("a");
    executor.runAll();
    assertThat(refresh).isCompletedWithValue("new");
  }

  private LoadingCache<String, String> withDueEntry(RefreshMode mode) {
    LoadingCache<String, String> due =
        builder()
            .executor(Runnable::run)
            .refreshAfterWrite(MINUTE)
            .refreshOnEveryRead()
            .refreshMode(mode)
            .build(key -> "new");
    cache = due;
    due.put("a", "old");
    ticker.advance(MINUTE);
    return due;
  }

  @Test
  void readWhoseRefreshEndsAtOnceGetsTheNewValue() {
    assertThat(withDueEntry(RefreshMode.SERVE_CURRENT).getIfPresent("a")).isEqualTo("new");
  }

  @Test
  void timedRefreshWaitsForTheReadersOwnKeyLock() {
    LoadingCache<String, String> due = withDueEntry(RefreshMode.SERVE_CURRENT);
    try (Guard lock = due.lock("a")) {
      assertThat(due.getIfPresent("a")).isEqualTo("old");
      assertThat(due.get("a")).isEqualTo("old");
    }
    assertThat(due.policy().getIfPresentQuietly("a")).isEqualTo("new");
  }

  @Test
  void readerThatWaitsForATimedRefreshLetsItPastItsOwnKeyLock() {
    LoadingCache<String, String> due = withDueEntry(RefreshMode.READERS_WAIT);
    try (Guard lock = due.lock("a")) {
      assertThat(due.get("a")).isEqualTo("new");
    }
  }

  @Test
  void everyReadRefreshesWithTheCachesOwnLoaderIfAskedTo() {
    AsyncLoadingCache<String, String> async =
        builder()
            .executor(Runnable::run)
            .refreshAfterWrite(MINUTE)
            .refreshOnEveryRead()
            .buildAsync(key -> "own");
    cache = async.synchronous();
    List<Runnable> reads =
        List.of(
            () -> cache.getIfPresent("a"),
            () -> cache.getAllPresent(List.of("a")),
            () -> cache.asMap().get("a"),
            () -> cache.asMap().computeIfAbsent("a", HeldLoader::never),
            () -> cache.get("a", HeldLoader::never),
            () -> cache.getAll(List.of("a"), HeldLoader::never),
            () -> await(async.getIfPresent("a")),
            () -> await(async.asMap().get("a")));
    for (Runnable read : reads) {
      cache.put("a", "old");
      read.run();
      ticker.advance(MINUTE);
      assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("old");
      read.run();
      assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("own");
    }
    assertThatThrownBy(() -> builder().refreshOnEveryRead().build())
        .isInstanceOf(IllegalStateException.class)
        .hasMessageContaining("refreshOnEveryRead needs a loader");
  }

  @Test
  void valueIsClosedThoughTheFutureOfItsRefreshIsLost() {
    LoadingCache<String, Resource> resources =
        Resource.tracked(builder().executor(Runnable::run))
            .<String, Resource>buildAsync((key, on) -> new CompletableFuture<>())
            .synchronous();
    Resource old = new Resource();
    resources.put("a", old);
    resources.refreshIfIdle("a");
    resources.invalidate("a");
    until(
        () -> {
          System.gc();
          return old.isClosed();
        });
    assertThat(resources.estimatedSize()).isZero();
  }
}
