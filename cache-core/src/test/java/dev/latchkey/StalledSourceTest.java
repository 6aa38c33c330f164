package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.until;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.ManualExecutor;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Promise 20: a source that hangs costs a bounded number of threads, and nothing afterwards. */
class StalledSourceTest extends CacheTest {
  private static final int MAX_THREADS = 256;
  private static final Wait BRIEFLY = Wait.atMost(Duration.ofMillis(1));

  private final Logs logs = new Logs();

  @AfterEach
  void stopLogging() {
    logs.close();
  }

  private void recover() {
    loader.release("late");
    until(() -> cache.stats().activeLoads() == 0 && Invariants.isQuiet(cache));
  }

  /** A loader's thread gives its allowance back just after the load has ended. */
  private void assertLoadsAgain(String key) {
    cache.invalidate(key);
    until(() -> catchThrowable(() -> cache.get(key, same -> "fresh", Wait.atMost(HOUR))) == null);
  }

  /** Repeats a call that gives up on a hanging loader, until it is refused. */
  private void callUntilRefused(IntConsumer call) {
    AtomicInteger count = new AtomicInteger();
    until(
        () -> {
          Throwable failure = catchThrowable(() -> call.accept(count.getAndIncrement()));
          assertThat(loader.calls()).as("stuck threads").isLessThanOrEqualTo(MAX_THREADS);
          if (failure instanceof RejectedExecutionException) {
            assertThat(failure).hasMessageContaining("stalled");
            return true;
          }
          assertThat(failure).isInstanceOf(WaitTimeoutException.class);
          return false;
        });
  }

  @Test
  void oneKeyThatHangsIsRefusedAndLeavesTheOthersTheirThreads() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(2)));

    callUntilRefused(i -> cache.get("a", loader));

    assertThat(loader.calls()).isLessThan(MAX_THREADS / 2);
    until(() -> catchThrowable(() -> cache.get("b", key -> "1")) == null);
    recover();
    assertLoadsAgain("a");
  }

  @Test
  void oneKeyThatHangsIsRefusedWhereverItIsInABatch() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(2)));

    callUntilRefused(
        i -> cache.getAll(List.of("key" + i, "a"), keys -> Map.of("a", loader.apply("a"))));

    assertThat(loader.calls()).isLessThan(MAX_THREADS / 2);
    recover();
    assertLoadsAgain("a");
  }

  @Test
  void timedOutLoadsOfManyKeysAreBounded() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(1)));
    callUntilRefused(i -> cache.get("key" + i, loader));
    recover();
    assertLoadsAgain("key0");
  }

  /** Callers that leave are no proof that the source has stalled, so nobody is refused. */
  private void callBeyondTheBound(IntConsumer call) {
    AtomicInteger count = new AtomicInteger();
    IntConsumer timesOut =
        i -> assertThatThrownBy(() -> call.accept(i)).isInstanceOf(WaitTimeoutException.class);
    until(
        () -> {
          timesOut.accept(count.getAndIncrement());
          return loader.calls() >= 192;
        });
    IntStream.range(0, 100).forEach(i -> timesOut.accept(count.getAndIncrement()));
    assertThat(loader.calls()).as("stuck threads").isEqualTo(192);
    assertThat(Invariants.claims(cache)).isLessThanOrEqualTo(MAX_THREADS);
  }

  @Test
  void loadsWhoseCallersHaveLeftAreBounded() {
    callBeyondTheBound(i -> cache.get("key" + i, loader, BRIEFLY));
    recover();
    assertLoadsAgain("key0");
  }

  @Test
  void bulkLoadsWhoseCallersHaveLeftAreBounded() {
    callBeyondTheBound(
        i ->
            cache.getAll(
                List.of("key" + i), keys -> Map.of("key" + i, loader.apply(keys)), BRIEFLY));
    recover();
    assertLoadsAgain("key0");
  }

  @Test
  void bulkLoadsThatTimeOutAreBounded() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(1)));
    callUntilRefused(i -> cache.getAll(List.of("a", "b"), keys -> Map.of("a", loader.apply(keys))));
    recover();
    assertLoadsAgain("a");
  }

  @Test
  void loadsThatAreInvalidatedAgainAndAgainAreBounded() {
    for (int i = 0; i < 100; i++) {
      int expected = Math.min(16, i + 1);
      cache.invalidate("a");
      assertThatThrownBy(() -> cache.get("a", loader, BRIEFLY))
          .isInstanceOf(WaitTimeoutException.class);
      until(() -> loader.calls() >= expected);
    }
    assertThat(loader.calls()).isEqualTo(16);
    cache.invalidate("a");
    Call<String> patient =
        Call.start(() -> cache.get("a", key -> "1", Wait.atMost(HOUR))).blocked();
    assertThat(cache.get("b", key -> "2", Wait.atMost(HOUR))).isEqualTo("2");
    recover();
    assertThat(patient.value()).isEqualTo("1");
    assertLoadsAgain("a");
  }

  @Test
  void refusalPastTheBoundIsAnsweredWithTheStaleValue() {
    use(
        builder ->
            builder.loadTimeout(Duration.ofMillis(1)).expireAfterWrite(MINUTE).staleIfError(HOUR));
    callUntilRefused(i -> cache.get("a", loader));
    cache.put("a", "stale");
    ticker.advance(MINUTE);

    assertThat(cache.get("a", loader)).isEqualTo("stale");

    recover();
  }

  @Test
  void refreshesThatTimeOutAreBounded() {
    use(builder -> builder.loadTimeout(Duration.ofMillis(5)).refreshAfterWrite(MINUTE));
    List<String> keys = IntStream.range(0, 1_000).mapToObj(i -> "key" + i).toList();
    keys.forEach(key -> cache.put(key, "old"));
    ticker.advance(MINUTE);

    callUntilRefused(
        i -> {
          keys.forEach(key -> assertThat(cache.get(key, loader)).isEqualTo("old"));
          cache.get("miss" + i, loader);
        });

    recover();
    cache.put("key0", "old");
    ticker.advance(MINUTE);
    until(() -> cache.get("key0", key -> "new").equals("new"));
  }

  @Test
  void asyncCallersOfABlockingLoaderQueueForABoundedNumberOfThreads() {
    LoadingCache<String, String> loading = builder().build(loader::apply);
    cache = loading;
    List<CompletableFuture<String>> calls =
        IntStream.range(0, 2_000).mapToObj(i -> loading.getAsync("" + i)).toList();

    for (CompletableFuture<String> call : calls.subList(0, 400)) {
      assertThatThrownBy(() -> call.get(1, MILLISECONDS)).isInstanceOf(TimeoutException.class);
    }
    until(() -> loader.calls() >= 128);
    assertThat(loader.calls()).as("stuck threads").isLessThanOrEqualTo(192);

    loader.release("1");
    calls.forEach(Call::await);
    assertThat(cache.estimatedSize()).isEqualTo(2_000);
  }

  @Test
  void queuedLoadsWhoseCallersHaveLeftNeverReachTheSource() {
    ManualExecutor threads = new ManualExecutor();
    LoadingCache<String, String> loading = builder().executor(threads).build(key -> key);
    cache = loading;

    IntStream.range(0, 2_000).forEach(i -> loading.getAsync("" + i).cancel(false));

    assertThat(Invariants.claims(cache)).isLessThanOrEqualTo(MAX_THREADS);
    threads.runAll();
    assertThat(cache.estimatedSize()).isLessThanOrEqualTo(MAX_THREADS);
  }

  static Stream<Named<Consumer<Cache<String, String>>>> changes() {
    return Stream.of(
        named("invalidate", cache -> cache.invalidate("a")),
        named("clearing", cache -> cache.invalidateAll()),
        named("tag", cache -> cache.invalidateTag("tag")),
        named("removeIf", cache -> cache.asMap().values().removeIf(value -> true)),
        named("put", cache -> cache.put("a", "written")),
        named("replaceAll", cache -> cache.replaceAll(Map.of("a", "written"))));
  }

  @ParameterizedTest
  @MethodSource("changes")
  void queuedRefreshThatIsBeatenNeverReachesTheSource(Consumer<Cache<String, String>> change) {
    ManualExecutor executor = new ManualExecutor();
    use(
        builder ->
            builder
                .executor(executor)
                .refreshAfterWrite(MINUTE)
                .tags((key, value) -> Set.of("tag")));
    cache.put("a", "old");
    ticker.advance(MINUTE);
    loader.release("refreshed");
    cache.get("a", loader);
    assertThat(executor.submitted()).isOne();

    change.accept(cache);
    executor.runAll();

    assertThat(loader.calls()).isZero();
  }

  static Stream<Named<Function<Cache<String, String>, String>>> reads() {
    return Stream.of(
        named("get", cache -> cache.get("a", key -> "fresh")),
        named("bounded get", cache -> cache.get("a", key -> "fresh", Wait.atMost(HOUR))),
        named("getAll", cache -> cache.getAll(List.of("a"), keys -> Map.of("a", "fresh")).get("a")),
        named("getAsync", cache -> await(cache.getAsync("a", key -> completedFuture("fresh")))));
  }

  @ParameterizedTest
  @MethodSource("reads")
  void hungRefreshHoldsNobodyUpOnceItsEntryHasExpired(
      Function<Cache<String, String>, String> read) {
    for (boolean swept : new boolean[] {false, true}) {
      HeldLoader hung = new HeldLoader();
      use(builder -> builder.refreshAfterWrite(MINUTE).expireAfterWrite(HOUR).maximumRefreshes(1));
      cache.put("a", "old");
      ticker.advance(MINUTE);
      cache.get("a", hung);
      hung.entered();
      ticker.advance(HOUR);
      if (swept) {
        cache.cleanUp();
      }

      assertThat(read.apply(cache)).isEqualTo("fresh");

      assertThat(cache.refreshIfIdle("b", key -> "1")).isTrue();
      until(() -> cache.asMap().containsKey("b"));
      hung.release("late");
      until(() -> cache.stats().refreshCount() == 2);
      assertThat(cache.getIfPresent("a")).isEqualTo("fresh");
    }
  }

  @Test
  void interruptOfTheSourcesOwnWorkerIsAnOrdinaryFailure() {
    use(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR).retryBackoff(MINUTE, HOUR));
    cache.put("a", "stale");
    ticker.advance(MINUTE);
    Call<String> first = loading("a");
    Call<String> second = waiting("a");

    loader.fail(new CompletionException(new ExecutionException(new InterruptedException())));

    assertThat(List.of(first.value(), second.value(), cache.get("a", loader)))
        .containsOnly("stale");
    assertThat(loader.calls()).isOne();
  }

  @Test
  void readerSharesARefreshRatherThanWhatIsRememberedFromBeforeIt() {
    use(builder -> builder.retryBackoff(HOUR, HOUR).cacheAbsenceFor(HOUR));
    assertThatThrownBy(() -> cache.get("failed", this::fail)).isSameAs(outage);
    assertThat(cache.get("absent", key -> null)).isNull();
    assertThat(cache.refreshIfIdle("failed", loader)).isTrue();
    assertThat(cache.refreshIfIdle("absent", loader)).isTrue();
    List<Call<String>> readers = List.of(waiting("failed"), waiting("absent"));

    loader.release("new");

    readers.forEach(reader -> assertThat(reader.value()).isEqualTo("new"));
  }

  @Test
  void outageIsLoggedOnceAndNotForEachKey() {
    List<String> keys = IntStream.range(0, 300).mapToObj(i -> "key" + i).toList();
    List<Runnable> traffic =
        List.of(
            () -> cache.getAll(keys, this::fail),
            () -> keys.forEach(key -> cache.get(key, this::fail)),
            () -> keys.forEach(key -> cache.refreshIfIdle(key, this::fail)));

    for (Runnable calls : traffic) {
      useDirect(builder -> builder.expireAfterWrite(MINUTE).staleIfError(HOUR));
      keys.forEach(key -> cache.put(key, "stale"));
      ticker.advance(MINUTE);
      int before = firstRecords();

      calls.run();

      assertThat(firstRecords() - before).isOne();
    }
  }

  private int firstRecords() {
    return (int)
        logs.about(outage).stream().filter(text -> !text.contains("such failures")).count();
  }

  @Tag("slow")
  @Test
  void failuresThatWereNotLoggedAreCountedInALaterRecord() {
    useDirect(builder -> builder);
    IntStream.range(0, 50).forEach(i -> cache.refreshIfIdle("a", this::fail));

    until(() -> logs.about(outage).size() == 2);

    assertThat(logs.about(outage).get(1)).contains("49 such failures");
  }
}
