package dev.latchkey;

import static dev.latchkey.RefreshMode.READERS_WAIT;
import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.failureOf;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.ManualExecutor;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Explicit and timed refresh, in both modes. */
class RefreshTest extends CacheTest {
  private static final int AT_ONCE = 32;
  private static final int QUEUED = 16_384;

  private final ManualExecutor executor = new ManualExecutor();

  @Test
  void serveCurrentAnswersAtOnceAndOnlyGetLatestWaits() {
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader);
    loader.entered();
    assertThat(cache.get("a", HeldLoader::never)).isEqualTo("old");
    Call<String> latest = Call.start(() -> cache.getLatest("a", Wait.forever())).blocked();
    loader.release("new");
    assertThat(List.of(await(refresh), latest.value())).containsOnly("new");
  }

  @Test
  void readersWaitForTheNewValueButGetIfPresentDoesNot() {
    cache = Latchkey.newBuilder().build(); // Without statistics, hits take the shortest path.
    cache.putAll(Map.of("a", "old", "b", "other"));
    CompletableFuture<String> refresh = cache.refresh("a", loader, READERS_WAIT);
    loader.entered();
    Call<String> single = waiting("a");
    var bulk = Call.start(() -> cache.getAll(List.of("a"), HeldLoader::never).get("a")).blocked();
    CompletableFuture<String> async = cache.getAsync("a", HeldLoader::never);
    assertThat(cache.getIfPresent("a")).isEqualTo("old");
    assertThat(cache.get("b", HeldLoader::never)).isEqualTo("other");
    loader.release("new");
    assertThat(List.of(await(refresh), single.value(), bulk.value(), await(async)))
        .containsOnly("new");
  }

  @Test
  void failedRefreshKeepsTheOldValueAndReleasesReadersWithIt() {
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader, READERS_WAIT);
    loader.entered();
    Call<String> reader = waiting("a");
    loader.fail(outage);
    assertThat(failureOf(refresh)).isSameAs(outage);
    assertThat(reader.value()).isEqualTo("old");
    assertThat(cache.stats().refreshFailureCount()).isEqualTo(1);
  }

  @Test
  void readerOfAnAbsentKeySharesTheRefreshsFailure() {
    CompletableFuture<String> refresh = cache.refresh("a", loader, READERS_WAIT);
    loader.entered();
    Call<String> reader = waiting("a");
    loader.fail(outage);
    assertThat(reader.failure()).isSameAs(failureOf(refresh));
  }

  @Test
  void writeReleasesWaitingReadersAtOnce() {
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader, READERS_WAIT);
    loader.entered();
    Call<String> reader = waiting("a");
    CompletableFuture<String> async = cache.getAsync("a", HeldLoader::never);
    cache.put("a", "written");
    assertThat(List.of(reader.value(), await(async))).containsOnly("written");
    loader.release("beaten");
    assertThat(await(refresh)).isEqualTo("written");
  }

  @Test
  void refreshesDuringALoadShareOneFollowUp() {
    Call<String> first = loading("a");
    AtomicInteger loads = new AtomicInteger();
    var refreshes =
        IntStream.range(0, 5)
            .mapToObj(
                i -> cache.refresh("a", key -> "load " + loads.incrementAndGet(), READERS_WAIT))
            .toList();
    Call<String> reader = waiting("a");
    assertThat(cache.refreshIfIdle("a", HeldLoader::never)).isFalse();
    assertThat(loads).hasValue(0);
    loader.release("first");
    assertThat(first.value()).isEqualTo("first");
    assertThat(refreshes.stream().map(Call::await)).containsOnly("load 1");
    assertThat(reader.value()).isEqualTo("load 1");
  }

  @Test
  void writeBeatsAFollowUpThatHasNotStarted() {
    Call<String> first = loading("a");
    CompletableFuture<String> followUp = cache.refresh("a", HeldLoader::never);
    cache.put("a", "written");
    assertThat(await(followUp)).isEqualTo("written");
    loader.release("old");
    assertThat(first.value()).isEqualTo("written");
  }

  @Test
  void refreshThatFindsNothingRemovesTheEntry() {
    useDirect(builder -> builder);
    cache.put("a", "1");
    assertThat(await(cache.refresh("a", key -> null))).isNull();
    assertThat(removals.heard).containsExactly("a=1 EXPLICIT");
  }

  @Test
  void timedRefreshUsesTheLoaderOfTheCallThatFindsItDue() {
    use(builder -> builder.refreshAfterWrite(MINUTE).executor(executor));
    cache.putAll(Map.of("a", "old", "b", "old", "c", "old"));
    ticker.advance(MINUTE.minusNanos(1));
    assertThat(cache.get("a", HeldLoader::never)).isEqualTo("old");
    ticker.advance(Duration.ofNanos(1));
    assertThat(cache.getIfPresent("a")).isEqualTo("old");
    assertThat(executor.tasks).isEmpty();

    assertThat(cache.get("a", key -> "single")).isEqualTo("old");
    assertThat(cache.get("a", HeldLoader::never)).isEqualTo("old");
    assertThat(cache.getAll(List.of("b"), keys -> Map.of("b", "bulk"))).containsValue("old");
    assertThat(await(cache.getAsync("c", key -> completedFuture("async")))).isEqualTo("old");
    executor.runAll();
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "single", "b", "bulk", "c", "async"));
  }

  @Test
  void timedRefreshMakesReadersWaitInThatMode() {
    use(builder -> builder.refreshAfterWrite(MINUTE).refreshMode(READERS_WAIT).executor(executor));
    cache.put("a", "old");
    ticker.advance(MINUTE);
    assertThat(cache.get("a", this::fail)).isEqualTo("old");
    assertThat(cache.get("a", key -> "new")).isEqualTo("new");
  }

  @Test
  void loadingCacheReloadsWithTheOldValue() {
    LoadingCache<String, String> loading =
        builder()
            .executor(Runnable::run)
            .build(
                new CacheLoader<String, String>() {
                  @Override
                  public String load(String key) {
                    return key;
                  }

                  @Override
                  public String reload(String key, String old) {
                    return old + "+";
                  }
                });
    assertThat(await(loading.refresh("a"))).isEqualTo("a");
    assertThat(loading.refreshIfIdle("a")).isTrue();
    assertThat(await(loading.refreshAll(List.of("a", "b"))))
        .isEqualTo(Map.of("a", "a++", "b", "b"));
  }

  @Test
  void refreshesAreCappedAndTheirQueueIsBounded() {
    use(builder -> builder.executor(executor));
    var accepted =
        IntStream.range(0, AT_ONCE + QUEUED)
            .mapToObj(i -> cache.refresh("key" + i, key -> "1"))
            .toList();
    assertThat(executor.submitted()).isEqualTo(AT_ONCE);
    assertThat(failureOf(cache.refresh("more", HeldLoader::never)))
        .isInstanceOf(RejectedExecutionException.class);
    assertThat(cache.refreshIfIdle("more", HeldLoader::never)).isFalse();
    executor.runAll();
    assertThat(accepted).allMatch(future -> future.getNow("pending").equals("1"));
  }

  @Test
  void waitingReaderNeverDependsOnATaskBehindTheCap() {
    var stuck =
        IntStream.range(0, AT_ONCE).mapToObj(i -> cache.refresh("stuck" + i, loader)).toList();
    Call.until(() -> loader.calls() == AT_ONCE);
    var queued =
        Stream.of("a", "b", "c", "d", "e")
            .map(name -> cache.refresh(name, key -> "new", READERS_WAIT))
            .toList();
    assertThat(cache.get("a", HeldLoader::never)).isEqualTo("new");
    assertThat(cache.get("b", HeldLoader::never, Wait.atMost(HOUR))).isEqualTo("new");
    assertThat(await(cache.getAsync("c", HeldLoader::never))).isEqualTo("new");
    assertThat(cache.getAll(List.of("d"), HeldLoader::never)).containsValue("new");
    assertThat(cache.getLatest("e", Wait.forever())).isEqualTo("new");
    loader.release("1");
    assertThat(Stream.concat(stuck.stream(), queued.stream()).map(Call::await))
        .containsOnly("1", "new");
  }

  @Test
  void readerInterruptedWhileRunningARefreshDoesNotFailIt() {
    use(builder -> builder.executor(executor));
    CompletableFuture<String> refresh = cache.refresh("a", loader, READERS_WAIT);
    Call<String> reader = Call.start(() -> cache.get("a", HeldLoader::never));
    loader.entered().interrupt();
    assertThat(reader.failure()).hasCauseInstanceOf(InterruptedException.class);
    loader.release("new");
    executor.runAll();
    assertThat(await(refresh)).isEqualTo("new");
  }

  @Test
  void jitterSpreadsLifetimesAndRefreshTimesWithinItsShare() {
    use(
        builder ->
            builder
                .expireAfterWrite(Duration.ofSeconds(200))
                .refreshAfterWrite(Duration.ofSeconds(100))
                .jitter(0.2)
                .executor(Runnable::run));
    List<String> keys = IntStream.range(0, 1000).mapToObj(i -> "key" + i).toList();
    keys.forEach(key -> cache.put(key, "old"));
    keys.forEach(key -> cache.put("unread " + key, "old"));
    List<Long> refreshed = new ArrayList<>();
    for (int seconds : new int[] {79, 11, 10}) {
      ticker.advanceSeconds(seconds);
      keys.forEach(key -> cache.get(key, unused -> "new"));
      refreshed.add(cache.stats().refreshCount());
    }
    assertThat(refreshed).startsWith(0L).endsWith(1000L);
    assertThat(refreshed.get(1)).isBetween(350L, 650L);
    ticker.advanceSeconds(59);
    assertThat(cache.asMap().size()).isEqualTo(2000);
    ticker.advanceSeconds(21);
    assertThat(cache.asMap().size()).isBetween(1350, 1650);
    ticker.advanceSeconds(20);
    assertThat(cache.asMap().size()).isEqualTo(1000);
  }

  @Test
  void otherReadersGoOnWaitingWhenTheOneRunningTheRefreshIsInterrupted() {
    use(builder -> builder.executor(executor));
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader, READERS_WAIT);
    Call<String> runner = Call.start(() -> cache.get("a", HeldLoader::never));
    Thread running = loader.entered();
    Call<String> other = waiting("a");
    running.interrupt();
    assertThat(runner.failure()).hasCauseInstanceOf(InterruptedException.class);
    loader.release("new");
    assertThat(List.of(other.value(), await(refresh))).containsOnly("new");
  }

  @Test
  void refreshThatTimesOutGivesUpItsSlot() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(20)));
    var hung =
        IntStream.range(0, 2 * AT_ONCE + 1)
            .mapToObj(i -> cache.refresh("hung" + i, loader).thenApply(value -> value))
            .toList();
    assertThat(hung.stream().map(Call::failureOf))
        .hasOnlyElementsOfType(WaitTimeoutException.class);
    loader.release("late");
  }

  @Test
  void refreshesThatFillEverySlotMayJoinFurtherOnes() {
    var outer =
        IntStream.range(0, AT_ONCE)
            .mapToObj(
                i ->
                    cache.refresh(
                        "outer" + i,
                        key -> loader.apply(key) + cache.refresh("inner" + i, inner -> "1").join()))
            .toList();
    Call.until(() -> loader.calls() == AT_ONCE);
    loader.release("");
    assertThat(outer.stream().map(Call::await)).containsOnly("1");
  }

  @Test
  void interruptOfOneRefreshDoesNotReachThoseQueuedBehindIt() {
    use(builder -> builder.executor(executor));
    CompletableFuture<String> first =
        cache.refresh(
            "interrupted",
            key -> {
              Thread.currentThread().interrupt();
              throw outage;
            });
    var others =
        IntStream.range(0, 2 * AT_ONCE)
            .mapToObj(i -> cache.refresh("key" + i, key -> "flag " + Thread.interrupted()))
            .toList();
    while (!executor.tasks.isEmpty()) {
      Call.run(executor.tasks.remove()).value();
    }
    assertThat(failureOf(first)).isSameAs(outage);
    assertThat(others.stream().map(Call::await)).containsOnly("flag false");
  }

  @Test
  void refreshBeatenByATagDoesNotLeaveTheValueFromBeforeIt() {
    use(builder -> builder.tags((key, value) -> Set.of(value.toString())));
    cache.put("a", "old");
    CompletableFuture<String> refresh = cache.refresh("a", loader);
    loader.entered();
    cache.invalidateTag("new");
    loader.release("new");
    await(refresh);
    assertThat(cache.getIfPresent("a")).isNull();
  }

  @Test
  void refreshAllOfMoreKeysThanTheQueueHoldsSucceeds() {
    LoadingCache<Integer, Integer> loading = builder().executor(executor).build(key -> -key);
    var all = loading.refreshAll(IntStream.range(0, 2 * QUEUED).boxed().toList());
    executor.runAll();
    assertThat(await(all)).hasSize(2 * QUEUED).containsEntry(20_000, -20_000);
  }

  @Test
  void readThatRefreshesOnItsOwnThreadReturnsTheNewValue() {
    useDirect(builder -> builder.refreshAfterWrite(MINUTE));
    cache.put("a", "old");
    ticker.advance(MINUTE);
    assertThat(cache.get("a", key -> "new")).isEqualTo("new");
  }
}
