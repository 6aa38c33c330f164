package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.failureOf;
import static dev.latchkey.testing.Call.until;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.supplyAsync;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.internal.Platform;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.AsyncLoadingView;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.ManualExecutor;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Promises 23 and 24: limits fall on work that nobody waits for, and on its own cache alone. */
class LimitsTest extends CacheTest {
  private final CompletableFuture<String> reply = new CompletableFuture<>();
  private final Logs logs = new Logs();
  private AsyncLoadingCache<String, String> async;

  @AfterEach
  void endLoads() {
    reply.complete("late");
    logs.close();
  }

  /**
   * Returns settings whose default executor runs two loaders at once, and has at most 32 threads.
   */
  private Settings<String, String> small() {
    Settings<String, String> settings = new Settings<>();
    settings.async = true;
    settings.recordStats = true;
    settings.ticker = ticker;
    settings.loaderThreads = 2;
    return settings;
  }

  private void build(Settings<String, String> settings, AsyncCacheLoader<String, String> source) {
    async = new AsyncLoadingView<>(settings, source);
    cache = async.synchronous();
  }

  private void buildBlocking(
      Settings<String, String> settings, CacheLoader<String, String> source) {
    build(settings, source);
  }

  private static List<String> keys(String prefix, int count) {
    return IntStream.range(0, count).mapToObj(i -> prefix + i).toList();
  }

  private static Map<String, String> echo(Set<? extends String> keys) {
    return keys.stream().collect(toMap(key -> key, key -> key));
  }

  private List<CompletableFuture<String>> burst(String prefix, int count) {
    return keys(prefix, count).stream().map(async::get).toList();
  }

  /** Waits without the cache seeing it, which would hurry the load. */
  private static String unseen(CompletableFuture<String> future) {
    return await(future.copy());
  }

  enum Nesting {
    GET,
    BOUNDED_GET,
    JOIN,
    DERIVED_JOIN,
    GET_ALL;

    String get(AsyncLoadingCache<String, String> cache, String key) {
      return switch (this) {
        case GET -> cache.synchronous().get(key);
        case BOUNDED_GET -> cache.synchronous().get(key, Wait.atMost(HOUR));
        case JOIN -> cache.get(key).join();
        case DERIVED_JOIN -> cache.get(key).thenApply(value -> value).join();
        case GET_ALL -> cache.getAll(List.of(key, "other " + key)).join().get(key);
      };
    }
  }

  @ParameterizedTest
  @EnumSource
  void burstOfLoadersThatNeedOtherKeysCompletes(Nesting nesting) {
    ExecutorService users = Executors.newFixedThreadPool(4);
    for (Executor executor : Arrays.asList(null, users)) {
      CompletableFuture<String> gate = new CompletableFuture<>();
      Settings<String, String> settings = small();
      settings.executor = executor;
      buildBlocking(
          settings,
          key ->
              key.startsWith("order") ? gate.join() + nesting.get(async, "part of " + key) : "!");
      List<CompletableFuture<String>> orders = burst("order", 30);
      gate.complete("done");
      assertThat(orders).map(LimitsTest::unseen).containsOnly("done!");
    }
    users.shutdown();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void loadersThatAllWaitForOneKeyAreBoundedAndDoNotKeepItFromItsThread(boolean askedForLast) {
    AtomicInteger started = new AtomicInteger();
    build(
        small(),
        (key, executor) ->
            key.equals("token")
                ? reply.thenApplyAsync(same -> same, executor)
                : supplyAsync(
                    () -> {
                      started.incrementAndGet();
                      return async.get("token").join();
                    },
                    executor));
    if (!askedForLast) {
      var unused = async.get("token");
    }
    List<CompletableFuture<String>> pages = burst("page", 200);
    until(() -> started.get() >= 16);
    assertThat(started).hasValueBetween(16, 32);

    reply.complete("secret");
    assertThat(pages).map(Call::await).containsOnly("secret");
  }

  @Test
  void refreshesThatReadersWaitForNeedNoPlace() {
    Settings<String, String> settings = small();
    settings.refreshAfterWrite = MINUTE.toNanos();
    settings.refreshMode = RefreshMode.READERS_WAIT;
    settings.maximumRefreshes = 1;
    build(
        settings,
        (key, executor) ->
            key.startsWith("order")
                ? reply.thenCompose(unused -> async.get("part of " + key))
                : completedFuture("new"));
    keys("order", 20).forEach(key -> cache.putAll(Map.of(key, "old", "part of " + key, "old")));
    ticker.advance(MINUTE);

    List<CompletableFuture<String>> orders = burst("order", 20);
    reply.complete("");
    assertThat(orders).map(LimitsTest::unseen).containsOnly("new");
  }

  @Test
  void refreshThatNeedsAnotherRefreshDoesNotWaitForItsOwnPlace() {
    use(builder -> builder.maximumRefreshes(1));
    Function<String, String> outer = key -> cache.refresh("part", same -> "1").copy().join();
    assertThat(unseen(cache.refresh("a", outer))).isEqualTo("1");
  }

  @Test
  void usersExecutorIsTheOnlyLimitOnLoadsThatSomebodyWaitsFor() {
    ManualExecutor executor = new ManualExecutor();
    Settings<String, String> settings = small();
    settings.executor = executor;
    buildBlocking(settings, key -> key);
    burst("left", 50).forEach(future -> future.cancel(false));
    List<CompletableFuture<String>> calls = burst("key", 1_000);
    assertThat(executor.submitted()).isEqualTo(1_050);
    executor.runAll();
    assertThat(calls).allMatch(call -> call.isDone() && !call.isCompletedExceptionally());
  }

  @Test
  void blockedCallersEachGetAThread() {
    CountDownLatch together = new CountDownLatch(30);
    Settings<String, String> settings = small();
    settings.loadTimeout = HOUR.toNanos();
    buildBlocking(
        settings,
        key -> {
          together.countDown();
          together.await();
          return key;
        });
    keys("key", 30).stream()
        .map(key -> Call.start(() -> async.synchronous().get(key)))
        .toList()
        .forEach(Call::value);
    assertThat(cache.estimatedSize()).isEqualTo(30);
  }

  @Test
  void callersThatLeaveMakeNobodyElseFail() {
    Settings<String, String> settings = small();
    settings.firstBackoff = HOUR.toNanos();
    settings.longestBackoff = HOUR.toNanos();
    buildBlocking(settings, CacheLoader.bulk(keys -> reply.thenApply(any -> echo(keys)).join()));
    for (String key : keys("left", 20)) {
      async.getAll(List.of(key)).cancel(false);
      assertThatThrownBy(() -> async.synchronous().get("soon " + key, Wait.atMost(Duration.ZERO)))
          .isInstanceOf(WaitTimeoutException.class);
    }
    List<CompletableFuture<String>> patient = burst("key", 20);

    reply.complete("");
    assertThat(patient).map(Call::await).isEqualTo(keys("key", 20));
    assertThat(burst("soon left", 20)).map(Call::await).isEqualTo(keys("soon left", 20));
  }

  @Test
  void refusalStartsNoBackoff() {
    AtomicBoolean full = new AtomicBoolean(true);
    Executor executor =
        task -> {
          if (full.getAndSet(false)) {
            throw new RejectedExecutionException("full");
          }
          task.run();
        };
    use(builder -> builder.executor(executor).retryBackoff(HOUR, HOUR).loadTimeout(HOUR));
    assertThatThrownBy(() -> cache.get("a", key -> "1")).hasMessage("full");
    assertThat(cache.get("a", key -> "1")).isEqualTo("1");

    // As from a loader that joins the future of another key, whose load is refused.
    Function<String, String> nested =
        key -> CompletableFuture.<String>failedFuture(new RejectedExecutionException()).join();
    assertThatThrownBy(() -> cache.get("b", nested)).isInstanceOf(CompletionException.class);
    assertThat(cache.get("b", key -> "2")).isEqualTo("2");
  }

  @Test
  void oneBulkFutureWithoutCallersCountsOnce() {
    Settings<String, String> settings = small();
    settings.backlog = 8;
    build(settings, AsyncCacheLoader.bulk((keys, executor) -> reply.thenApply(any -> echo(keys))));
    async.getAll(keys("key", 100)).cancel(false);
    reply.complete("");
    assertThat(cache.estimatedSize()).isEqualTo(100);
  }

  @Test
  void tasksOfLoadsThatNobodyWaitsForAreBoundedAndTheirRefusalDoesNotLast() {
    Settings<String, String> settings = small();
    settings.backlog = 8;
    settings.firstBackoff = HOUR.toNanos();
    settings.longestBackoff = HOUR.toNanos();
    Semaphore source = new Semaphore(0);
    Supplier<String> query =
        () -> {
          source.acquireUninterruptibly();
          return "1";
        };
    build(settings, (key, executor) -> supplyAsync(query, executor));
    keys("key", 50).forEach(key -> async.get(key).cancel(false));
    assertThat(cache.stats().activeLoads()).isLessThanOrEqualTo(8 + 3);
    assertThat(failureOf(async.get("a")))
        .isInstanceOf(RejectedExecutionException.class)
        .hasMessageContaining("stalled");

    source.release(100);
    until(() -> cache.stats().activeLoads() == 0);
    assertThat(await(async.get("a"))).isEqualTo("1");
  }

  @Test
  void hitRunsAtMostItsOwnRefresh() {
    List<String> ranOnCaller = new CopyOnWriteArrayList<>();
    Thread caller = Thread.currentThread();
    useDirect(builder -> builder.refreshAfterWrite(MINUTE).maximumRefreshes(1));
    keys("key", 50).forEach(key -> cache.put(key, "old"));
    ticker.advance(MINUTE);
    Function<String, String> queued =
        key -> {
          if (Thread.currentThread() == caller) {
            ranOnCaller.add(key);
          }
          return "new";
        };
    cache.get(
        "key0",
        key -> {
          Call.run(() -> keys("key", 50).forEach(other -> cache.get(other, queued))).value();
          return queued.apply(key);
        });
    until(() -> !cache.asMap().containsValue("old"));
    assertThat(ranOnCaller).containsExactly("key0");
  }

  @Test
  void callbacksThatBlockDelayNoTimeoutHereOrElsewhere() {
    Settings<String, String> settings = small();
    settings.loadTimeout = Duration.ofMillis(1).toNanos();
    build(settings, (key, executor) -> new CompletableFuture<>());
    Thread caller = Thread.currentThread();
    for (String key : keys("key", 100)) {
      var unused =
          async
              .get(key)
              .exceptionally(late -> Thread.currentThread() == caller ? "" : reply.join());
    }
    until(() -> cache.stats().timeoutCount() == 100);
    assertThatThrownBy(() -> async.synchronous().get("a")).isInstanceOf(WaitTimeoutException.class);

    Cache<String, String> other = builder().loadTimeout(Duration.ofMillis(1)).build();
    assertThat(failureOf(other.getAsync("a", key -> reply).copy()))
        .isInstanceOf(WaitTimeoutException.class);
  }

  @Test
  void loadersThatComputeKeepNoOtherCacheWaiting() {
    int cores = Runtime.getRuntime().availableProcessors();
    AtomicInteger running = new AtomicInteger();
    use(builder -> builder.maximumRefreshes(cores));
    Function<String, String> busy =
        key -> {
          running.incrementAndGet();
          while (!reply.isDone()) {
            Thread.onSpinWait();
          }
          return key;
        };
    keys("key", cores).forEach(key -> cache.refreshIfIdle(key, busy));
    until(() -> running.get() == cores);
    Cache<String, String> other = builder().loadTimeout(HOUR).build();
    assertThat(other.get("a", key -> "1")).isEqualTo("1");
  }

  @Test
  void loadTimeoutCoversALockThatIsTakenWhileTheLoaderRuns() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(50)));
    CompletableFuture<String> caller = cache.getAsync("a", key -> reply);
    try (Guard held = cache.lock("a")) {
      reply.complete("1");
      assertThat(failureOf(caller.copy())).isInstanceOf(WaitTimeoutException.class);
      assertThat(Call.start(() -> cache.getAll(List.of("a"), HeldLoader::never)).failure())
          .isInstanceOf(WaitTimeoutException.class);
    }
    assertThat(cache.getIfPresent("a")).isNull();
  }

  @Test
  void loadThatABurstNeedsInAWayThatCannotBeSeenStillStarts() {
    AtomicInteger started = new AtomicInteger();
    buildBlocking(
        small(),
        key -> {
          started.incrementAndGet();
          return key.equals("schema") ? "1" : async.get("config").join();
        });
    async.put("config", reply.thenCompose(any -> async.get("schema")));
    List<CompletableFuture<String>> pages = burst("page", 100);
    until(() -> started.get() >= 16);
    reply.complete("");
    assertThat(pages).map(LimitsTest::unseen).containsOnly("1");
  }

  @Test
  void queueOfRefreshesCountsKeysWhateverTheBatchSize() {
    ManualExecutor executor = new ManualExecutor();
    Settings<String, String> settings = small();
    settings.executor = executor;
    settings.refreshBatch = 10;
    settings.maximumRefreshes = 1;
    settings.backlog = 20;
    buildBlocking(settings, CacheLoader.<String, String>bulk(LimitsTest::echo));
    assertThat(keys("key", 30).stream().filter(async.synchronous()::refreshIfIdle)).hasSize(21);
    executor.runAll();
  }

  @Test
  void refreshAllReachesItsLastKeyPastASlowOneAndAfterItsCallerHasLeft() {
    ManualExecutor executor = new ManualExecutor();
    Settings<String, String> settings = small();
    settings.executor = executor;
    settings.backlog = 8;
    build(settings, (key, on) -> key.equals("key0") ? reply : completedFuture(key));
    async.synchronous().refreshAll(keys("key", 50)).cancel(false);
    executor.runAll();
    assertThat(cache.estimatedSize()).isEqualTo(49);
  }

  /** Builds a cache whose loads end with {@link #reply}, and returns the timeouts that it sets. */
  private List<Runnable> buildWithManualTimeouts(Executor executor) {
    List<Runnable> timers = new ArrayList<>();
    Settings<String, String> settings = small();
    settings.executor = executor;
    settings.loadTimeout = HOUR.toNanos();
    settings.platform =
        new Platform() {
          @Override
          public void start(Runnable task) {
            task.run();
          }

          @Override
          public Future<?> schedule(long nanos, Runnable handOver) {
            if (nanos == HOUR.toNanos()) {
              timers.add(handOver);
            }
            return new CompletableFuture<>();
          }
        };
    build(settings, (key, on) -> reply);
    return timers;
  }

  @Test
  void readersGoOnWaitingForARefreshWhenItsFollowUpTimesOut() {
    List<Runnable> timers = buildWithManualTimeouts(Runnable::run);
    cache.put("a", "old");
    var unused = async.synchronous().refresh("a", RefreshMode.READERS_WAIT);
    CompletableFuture<String> followUp = async.synchronous().refresh("a", RefreshMode.READERS_WAIT);
    CompletableFuture<String> reader = async.get("a");
    timers.get(timers.size() - 1).run();
    assertThat(failureOf(followUp)).isInstanceOf(WaitTimeoutException.class);
    reply.complete("new");
    assertThat(reader).isCompletedWithValue("new");
  }

  @Test
  void refreshGetsAWholeTimeoutWhenItStarts() {
    ManualExecutor executor = new ManualExecutor();
    List<Runnable> timers = buildWithManualTimeouts(executor);
    CompletableFuture<String> refresh = async.synchronous().refresh("a");
    executor.runAll();
    timers.get(0).run();
    assertThat(refresh).isNotDone();
    timers.get(1).run();
    assertThat(failureOf(refresh)).isInstanceOf(WaitTimeoutException.class);
  }

  @Test
  void bulkCallsWaitAsSingleOnesDo() {
    Settings<String, String> settings = small();
    settings.executor = Runnable::run;
    settings.maximumRefreshes = 1;
    buildBlocking(
        settings,
        key ->
            switch (key) {
              case "cycle" -> async.getAll(List.of("cycle")).join().toString();
              case "outer" -> async.synchronous().get("middle");
              case "middle" -> async.synchronous().refreshAll(List.of("inner")).join().get("inner");
              default -> "1";
            });
    assertThat(failureOf(async.get("cycle"))).isInstanceOf(LoadCycleException.class);
    assertThat(unseen(async.synchronous().refresh("outer"))).isEqualTo("1");
  }
}
