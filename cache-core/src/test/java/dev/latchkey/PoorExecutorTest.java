package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.failureOf;
import static dev.latchkey.testing.Call.until;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.ManualExecutor;
import dev.latchkey.testing.Overloaded;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.RejectedExecutionHandler;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Everything that uses the executor, on executors that are small, full or shut down. */
class PoorExecutorTest extends CacheTest {
  private static final Wait BOUNDED = Wait.atMost(HOUR);

  /** Each gets a key's value by way of the executor. A refresh does not do that work itself. */
  enum Feature {
    BOUNDED_GET,
    BOUNDED_GET_ALL,
    BOUNDED_LEASE,
    GET_ASYNC,
    REFRESH,
    REFRESH_IN_A_BATCH;

    CompletableFuture<String> start(LoadingCache<String, String> cache, String key) {
      return switch (this) {
        case BOUNDED_GET -> onAThread(() -> cache.get(key, BOUNDED));
        case BOUNDED_GET_ALL -> onAThread(() -> cache.getAll(List.of(key), BOUNDED).get(key));
        case BOUNDED_LEASE ->
            onAThread(
                () -> {
                  try (Lease<String> lease = cache.lease(key, BOUNDED)) {
                    return lease.value();
                  }
                });
        case GET_ASYNC -> cache.getAsync(key).thenApply(value -> value);
        case REFRESH -> cache.refresh(key).thenApply(value -> value);
        case REFRESH_IN_A_BATCH -> cache.refreshAll(List.of(key)).thenApply(map -> map.get(key));
      };
    }

    private static CompletableFuture<String> onAThread(Supplier<String> call) {
      return CompletableFuture.supplyAsync(call, Call::run);
    }
  }

  private final List<ExecutorService> pools = new ArrayList<>();
  private final Queue<Object> closed = new ConcurrentLinkedQueue<>();
  private final Logs logs = new Logs();

  @AfterEach
  void endPools() {
    logs.close();
    for (ExecutorService pool : pools) {
      if (pool instanceof Overloaded overloaded) {
        overloaded.end();
      }
      pool.shutdown();
    }
  }

  private <T extends ExecutorService> T own(T pool) {
    pools.add(pool);
    return pool;
  }

  private List<Executor> executorsThatRunTasks() {
    return List.of(
        Runnable::run,
        own(Executors.newFixedThreadPool(1)),
        own(new Overloaded(new ThreadPoolExecutor.CallerRunsPolicy())));
  }

  /** Two of the JDK's policies drop the tasks of a pool that is shut down without a word. */
  private List<Executor> executorsThatRefuse() {
    List<Executor> all =
        new ArrayList<>(List.of(own(new Overloaded(new ThreadPoolExecutor.AbortPolicy()))));
    for (RejectedExecutionHandler policy :
        List.of(
            new ThreadPoolExecutor.AbortPolicy(),
            new ThreadPoolExecutor.CallerRunsPolicy(),
            new ThreadPoolExecutor.DiscardPolicy())) {
      Overloaded pool = new Overloaded(policy);
      pool.end();
      all.add(pool);
    }
    return all;
  }

  private LoadingCache<String, String> on(
      Executor executor, UnaryOperator<Latchkey<Object, Object>> more) {
    removals.heard.clear();
    closed.clear();
    LoadingCache<String, String> built =
        more.apply(builder())
            .executor(executor)
            .refreshAfterWrite(MINUTE)
            .refreshInBatches(1, HOUR)
            .removalListener(removals)
            .closer(closed::add)
            .build(
                CacheLoader.<String, String>bulk(
                    keys -> keys.stream().collect(toMap(key -> key, key -> "new " + key))));
    cache = built;
    return built;
  }

  private LoadingCache<String, String> on(Executor executor) {
    return on(executor, builder -> builder);
  }

  @ParameterizedTest
  @EnumSource
  void worksOnOneThreadAndOnTheCaller(Feature feature) {
    for (Executor executor : executorsThatRunTasks()) {
      assertThat(await(feature.start(on(executor), "a"))).isEqualTo("new a");
      assertThat(await(feature.start(on(executor, builder -> builder.loadTimeout(HOUR)), "a")))
          .isEqualTo("new a");
      assertThat(cache.getIfPresent("a")).isEqualTo("new a");
    }
  }

  @ParameterizedTest
  @EnumSource
  void refusalFailsAtOnceAndLeavesTheKeyFree(Feature feature) {
    for (Executor executor : executorsThatRefuse()) {
      LoadingCache<String, String> loading = on(executor);

      assertThat(failureOf(feature.start(loading, "a")))
          .isInstanceOf(RejectedExecutionException.class);

      Invariants.check(cache);
      assertThat(loading.get("a")).isEqualTo("new a");
    }
  }

  @ParameterizedTest
  @EnumSource
  void refusalsUseUpNothing(Feature feature) {
    Overloaded pool = own(new Overloaded(new ThreadPoolExecutor.AbortPolicy()));
    LoadingCache<String, String> loading = on(pool, builder -> builder.maximumRefreshes(2));
    for (int i = 0; i < 200; i++) {
      assertThat(failureOf(feature.start(loading, "a")))
          .isInstanceOf(RejectedExecutionException.class);
    }

    pool.recover();

    assertThat(await(feature.start(loading, "a"))).isEqualTo("new a");
  }

  @Test
  void refusedLoadIsAnOutageLikeAnyOther() {
    for (Executor executor : executorsThatRefuse()) {
      LoadingCache<String, String> loading =
          on(
              executor,
              builder -> builder.loadTimeout(HOUR).expireAfterWrite(MINUTE).staleIfError(HOUR));
      cache.put("a", "stale");
      ticker.advance(MINUTE);

      assertThat(loading.get("a")).isEqualTo("stale");
      assertThatThrownBy(() -> loading.get("b")).isInstanceOf(RejectedExecutionException.class);
    }
  }

  @Test
  void hitIsServedThoughItsRefreshIsRefusedAndALaterOneTriesAgain() {
    Overloaded pool = own(new Overloaded(new ThreadPoolExecutor.AbortPolicy()));
    LoadingCache<String, String> loading = on(pool);
    cache.putAll(Map.of("a", "old a", "b", "old b"));
    ticker.advance(MINUTE);
    assertThat(loading.get("a")).isEqualTo("old a");
    assertThat(cache.get("b", HeldLoader::never)).isEqualTo("old b");
    Invariants.check(cache);

    pool.recover();
    loading.get("a");
    cache.get("b", key -> "new b");

    until(() -> cache.asMap().equals(Map.of("a", "new a", "b", "new b")));
  }

  @Test
  void listenerAndCloserMissNothing() {
    List<Executor> all = new ArrayList<>(executorsThatRunTasks());
    all.addAll(executorsThatRefuse());
    for (Executor executor : all) {
      on(executor);
      IntStream.rangeClosed(0, 300).forEach(i -> cache.put("a", "" + i));

      until(() -> closed.size() == 300);
      assertThat(removals.heard)
          .isEqualTo(IntStream.range(0, 300).mapToObj(i -> "a=" + i + " REPLACED").toList());
    }
  }

  @Test
  void callerThatCanWaitRunsWhatTheExecutorHasDiscarded() {
    LoadingCache<String, String> loading =
        on(own(new Overloaded(new ThreadPoolExecutor.DiscardPolicy())));
    CompletableFuture<String> load = Feature.GET_ASYNC.start(loading, "a");
    CompletableFuture<String> refresh = Feature.REFRESH.start(loading, "b");

    assertThat(loading.get("a")).isEqualTo(await(load));
    assertThat(loading.get("b")).isEqualTo(await(refresh));
  }

  @Test
  void timeLimitsCountTheTimeInTheExecutorsQueue() {
    ManualExecutor never = new ManualExecutor();
    LoadingCache<String, String> loading =
        on(never, builder -> builder.loadTimeout(Duration.ofMillis(20)).maximumRefreshes(1));
    List<CompletableFuture<String>> calls =
        Stream.of(Feature.values()).map(feature -> feature.start(loading, feature.name())).toList();

    calls.forEach(call -> assertThat(failureOf(call)).isInstanceOf(WaitTimeoutException.class));

    never.runAll();
    assertThat(cache.asMap()).isEmpty();
    assertThat(removals.heard).as("what the source gave for nobody").isEmpty();
  }

  @Test
  void loadersThatFillAPoolMayStillUseTheCache() {
    int threads = 3;
    use(builder -> builder.executor(own(Executors.newFixedThreadPool(threads))).loadTimeout(HOUR));
    List<Function<String, String>> innerCalls =
        List.of(
            key -> cache.get(key, same -> "1"),
            key -> cache.get(key, same -> cache.get("third " + key, last -> "1")),
            key -> cache.getAll(List.of(key), keys -> Map.of(key, "1")).get(key),
            key -> cache.refresh(key, same -> "1").join());

    for (Function<String, String> inner : innerCalls) {
      cache.invalidateAll();
      AtomicInteger inside = new AtomicInteger();
      Function<String, String> outer =
          key -> {
            inside.incrementAndGet();
            until(() -> inside.get() == threads);
            return inner.apply("part of " + key);
          };
      List<Call<String>> calls =
          IntStream.range(0, threads)
              .mapToObj(i -> Call.start(() -> cache.get("" + i, outer)))
              .toList();
      calls.forEach(call -> assertThat(call.value()).isEqualTo("1"));
    }
  }

  @Test
  void endlessRefreshesLeaveTheExecutorsOtherWorkItsTurn() {
    ManualExecutor executor = new ManualExecutor();
    use(builder -> builder.executor(executor).maximumRefreshes(4));
    AtomicInteger refreshes = new AtomicInteger();
    IntStream.range(0, 500)
        .forEach(i -> cache.refreshIfIdle("" + i, key -> "" + refreshes.incrementAndGet()));
    Call<String> miss =
        Call.start(() -> cache.get("miss", key -> "after " + refreshes, BOUNDED)).blocked();

    executor.runAll();

    assertThat(miss.value()).isEqualTo("after 4");
    assertThat(refreshes).hasValue(500);
  }

  @Test
  void backgroundWorkSeesItsCallersClassLoaderAndThreadsKeepNone() throws Exception {
    ExecutorService pool = own(Executors.newFixedThreadPool(1));
    ClassLoader poolsOwn = await(pool.submit(() -> Thread.currentThread().getContextClassLoader()));
    List<Cache<?, ?>> kept = new ArrayList<>();

    for (Latchkey<Object, Object> builder : List.of(builder(), builder().executor(pool))) {
      assertCollected(Call.start(() -> useFromAnApplication(builder, kept)).value());
    }

    assertThat(await(pool.submit(() -> Thread.currentThread().getContextClassLoader())))
        .isSameAs(poolsOwn);
    assertThat(kept).as("the caches, which are still in use").hasSize(2);
  }

  private WeakReference<ClassLoader> useFromAnApplication(
      Latchkey<Object, Object> builder, List<Cache<?, ?>> kept) {
    Queue<ClassLoader> seen = new ConcurrentLinkedQueue<>();
    Runnable look = () -> seen.add(Thread.currentThread().getContextClassLoader());
    LoadingCache<String, String> shared =
        builder
            .refreshAfterWrite(MINUTE)
            .refreshInBatches(9, Duration.ofMillis(1))
            .removalListener((key, value, cause) -> look.run())
            .build(
                CacheLoader.<String, String>bulk(
                    keys -> {
                      look.run();
                      return keys.stream().collect(toMap(key -> key, key -> "new " + key));
                    }));
    kept.add(shared);
    ClassLoader application = new URLClassLoader(new URL[0]);
    Thread.currentThread().setContextClassLoader(application);

    Stream.of(Feature.values()).forEach(feature -> await(feature.start(shared, feature.name())));
    ticker.advance(MINUTE);
    shared.get(Feature.REFRESH.name());
    until(() -> seen.size() == Feature.values().length + 2); // And the timed refresh's removal.

    assertThat(seen).containsOnly(application);
    seen.clear();
    Thread.currentThread().setContextClassLoader(null);
    return new WeakReference<>(application);
  }

  /** Only real time can tell a discarded task from a slow one. */
  @Tag("slow")
  @Test
  void allThatWasDiscardedRunsOnceTheOverloadIsOver() {
    Overloaded pool = own(new Overloaded(new ThreadPoolExecutor.DiscardPolicy()));
    LoadingCache<String, String> loading = on(pool, builder -> builder.maximumRefreshes(2));
    List<String> due = IntStream.range(0, 20).mapToObj(i -> "due" + i).toList();
    due.forEach(key -> cache.put(key, "old " + key));
    cache.put("gone", "gone");
    ticker.advance(MINUTE);
    due.forEach(loading::get);
    cache.invalidate("gone");
    Map<String, CompletableFuture<String>> calls =
        Stream.of(Feature.values())
            .collect(toMap(Feature::name, feature -> feature.start(loading, feature.name())));
    until(() -> cache.stats().waitingCallers() == 4);

    pool.recover();

    calls.forEach((key, call) -> assertThat(await(call)).isEqualTo("new " + key));
    until(() -> closed.size() == due.size() + 1);
    due.forEach(key -> assertThat(cache.getIfPresent(key)).isEqualTo("new " + key));
  }

  @Tag("slow")
  @Test
  void shuttingDownWithTasksInTheQueueStrandsNobody() {
    ExecutorService pool = own(Executors.newFixedThreadPool(1));
    var unused = pool.submit(() -> loader.apply("busy"));
    loader.entered();
    LoadingCache<String, String> loading = on(pool, builder -> builder.maximumRefreshes(1));
    cache.put("gone", "1");
    cache.invalidate("gone");
    List<CompletableFuture<String>> calls =
        Stream.of(Feature.values()).map(feature -> feature.start(loading, feature.name())).toList();
    until(() -> cache.stats().waitingCallers() == 4);

    pool.shutdownNow();

    calls.forEach(
        call -> assertThat(failureOf(call)).isInstanceOf(RejectedExecutionException.class));
    until(() -> closed.contains("1"));
  }
}
