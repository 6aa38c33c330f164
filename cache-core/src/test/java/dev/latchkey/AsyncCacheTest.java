package dev.latchkey;

import static java.util.Map.entry;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.CompletableFuture.supplyAsync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNullPointerException;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

class AsyncCacheTest extends AsyncTest {
  private final CompletableFuture<Map<String, String>> bulk = new CompletableFuture<>();

  @Test
  void blockingLoaderRunsOnTheExecutorAndTheOtherKindIsGivenIt() {
    useAsync(builder -> builder.executor(executor));
    CompletableFuture<String> one = async.get("a", key -> "1");
    CompletableFuture<Map<String, String>> many =
        async.getAll(Set.of("b"), keys -> Map.of("b", "2"));
    assertThat(async.get("c", (key, on) -> completedFuture("" + (on == executor))))
        .isCompletedWithValue("true");
    assertThat(one).isNotDone();
    assertThat(many).isNotDone();
    executor.runAll();
    assertThat(one).isCompletedWithValue("1");
    assertThat(many).isCompletedWithValue(Map.of("b", "2"));
  }

  @Test
  void everyKindOfReadSharesOneLoad() {
    assertThat(async.getIfPresent("a")).isNull();
    List<CompletableFuture<String>> callers =
        List.of(pending("a"), async.getIfPresent("a"), async.get("a", HeldLoader::never));
    Call<String> blocking = waiting("a");
    source.complete("1");
    assertThat(callers).allSatisfy(caller -> assertThat(caller).isCompletedWithValue("1"));
    assertThat(blocking.value()).isEqualTo("1");
    assertThat(async.getIfPresent("a")).isCompletedWithValue("1");
    assertThat(cache.stats().loadCount()).isEqualTo(1);
  }

  @Test
  void getIfPresentFindsALoadOfTheSynchronousSide() {
    Call<String> call = loading("a");
    CompletableFuture<String> follower = async.getIfPresent("a");
    loader.release("1");
    assertThat(Call.await(follower)).isEqualTo(call.value());
  }

  @Test
  void callerWhoCancelsOrCompletesHarmsNobody() {
    pending("a").cancel(true);
    async.getIfPresent("a").complete("forged");
    async.getAll(Set.of("a"), HeldLoader::never).cancel(true);
    CompletableFuture<String> patient = async.getIfPresent("a");
    assertThat(source.complete("1")).isTrue();
    assertThat(patient).isCompletedWithValue("1");
    async.getIfPresent("a").obtrudeValue("forged");
    assertThat(async.getIfPresent("a")).isCompletedWithValue("1");
    assertThat(cache.stats().waitingCallers()).isZero();
  }

  @Test
  void failureOrNullReachesTheCallersAndIsNotKept() {
    List<CompletableFuture<String>> callers = List.of(pending("a"), async.getIfPresent("a"));
    source.completeExceptionally(outage);
    assertThat(callers).map(Call::failureOf).containsOnly(outage);
    assertThat(Call.failureOf(async.get("a", (key, on) -> fail(key)))).isSameAs(outage);
    assertThat(Call.failureOf(async.get("a", (key, on) -> null)))
        .isInstanceOf(NullPointerException.class);
    assertThat(async.get("a", key -> null)).isCompletedWithValue(null);
    assertThat(async.getIfPresent("a")).isNull();
  }

  @Test
  void callbacksSeeAFailureAsTheyWouldOnTheLoadersOwnFuture() {
    CompletableFuture<String> failed = failedFuture(outage);
    assertThat(async.get("a", (key, on) -> failed).handle((value, t) -> t).join()).isSameAs(outage);
    for (CompletableFuture<?> future :
        List.of(
            async.get("a", (key, on) -> failed.thenApply(value -> value)),
            async.get("a", key -> fail(key)),
            async.getAll(Set.of("a"), keys -> fail(keys)))) {
      assertThat(future.handle((value, t) -> t).join())
          .isInstanceOf(CompletionException.class)
          .hasCause(outage);
    }
  }

  @Test
  void refusingExecutorFailsTheFuturesAndFreesTheKeys() {
    useAsync(
        builder ->
            builder.executor(
                task -> {
                  throw new RejectedExecutionException();
                }));
    assertThat(Call.failureOf(async.get("a", key -> "1")))
        .isInstanceOf(RejectedExecutionException.class);
    assertThat(Call.failureOf(async.getAll(Set.of("a", "b"), keys -> Map.of())))
        .isInstanceOf(RejectedExecutionException.class);
    assertThat(async.asMap()).isEmpty();
  }

  @Test
  void putFutureReplacesTheValueAtOnceAndLivesFromItsCompletion() {
    useAsync(builder -> builder.executor(Runnable::run).expireAfterWrite(MINUTE));
    async.put("a", completedFuture("old"));
    async.put("a", source);
    assertThat(cache.getIfPresent("a")).isNull();
    ticker.advance(HOUR);
    CompletableFuture<String> reader = async.get("a", HeldLoader::never);
    source.complete("new");
    assertThat(reader).isCompletedWithValue("new");
    assertThat(removals.heard).containsExactly("a=old REPLACED");
    ticker.advanceSeconds(59);
    assertThat(cache.getIfPresent("a")).isEqualTo("new");
    ticker.advanceSeconds(1);
    assertThat(async.getIfPresent("a")).isNull();
  }

  @Test
  void putFutureThatGivesNothingLeavesTheKeyAbsent() {
    for (CompletableFuture<String> future :
        List.of(
            source,
            completedFuture((String) null),
            CompletableFuture.<String>failedFuture(outage))) {
      cache.put("a", "old");
      async.put("a", future);
      future.cancel(false);
      assertThat(async.getIfPresent("a")).isNull();
    }
    assertThat(removals.heard).hasSize(3);
  }

  @Test
  void writeBeatsAFutureUnderWayAndTheListenerGetsTheLoser() {
    async.put("a", source);
    async.put("b", source);
    cache.put("a", "won");
    cache.invalidate("b");
    assertThat(async.getIfPresent("a")).isCompletedWithValue("won");
    assertThat(async.getIfPresent("b")).isNull();
    source.complete("late");
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "won"));
    assertThat(removals.heard).containsExactlyInAnyOrder("a=late REPLACED", "b=late EXPLICIT");
  }

  @Test
  void clearingHidesAFutureUnderWay() {
    async.put("a", source);
    cache.invalidateAll();
    assertThat(async.getIfPresent("a")).isNull();
    assertThat(async.asMap()).isEmpty();
    source.complete("late");
    assertThat(cache.getIfPresent("a")).isNull();
  }

  @Test
  void laterFutureWinsWhicheverEndsFirst() {
    CompletableFuture<String> quick = new CompletableFuture<>();
    CompletableFuture<String> slow = new CompletableFuture<>();
    async.put("a", source);
    async.put("b", source);
    async.put("a", quick);
    async.put("b", slow);
    quick.complete("2");
    source.complete("1");
    assertThat(async.getIfPresent("b")).isNotDone();
    slow.complete("3");
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "2", "b", "3"));
  }

  @Test
  void puttingBackTheSameFutureDoesNotReportItsValueAsRemoved() {
    async.put("a", source);
    async.put("a", source);
    async.put("b", pending("b"));
    source.complete("1");
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1", "b", "1"));
    assertThat(removals.heard).isEmpty();
  }

  @Test
  void futureThatNeverEndsIsDroppedByTheLoadTimeout() {
    useAsync(builder -> builder.loadTimeout(Duration.ofMillis(1)));
    async.put("a", source);
    // On a busy machine it can time out before its loader has been called.
    while (bulk.getNumberOfDependents() == 0) {
      assertThat(Call.failureOf(async.getAll(Set.of("b"), (keys, on) -> bulk)))
          .isInstanceOf(WaitTimeoutException.class);
    }
    Call.until(() -> async.asMap().isEmpty());
    source.complete("late");
    bulk.complete(Map.of("b", "late"));
    Call.until(() -> removals.heard.size() == 2);
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void getAllLoadsOnlyWhatIsNeitherPresentNorUnderWay() {
    cache.put("a", "1");
    async.put("b", source);
    List<Set<String>> calls = new ArrayList<>();
    CompletableFuture<Map<String, String>> all =
        async.getAll(
            List.of("c", "none", "b", "a", "c"),
            (keys, on) -> {
              calls.add(keys);
              return bulk;
            });
    CompletableFuture<String> sharer = async.get("c", HeldLoader::never);
    bulk.complete(Map.of("c", "3", "extra", "4"));
    assertThat(sharer).isCompletedWithValue("3");
    assertThat(all).isNotDone();
    source.complete("2");
    assertThat(all.join()).containsExactly(entry("c", "3"), entry("b", "2"), entry("a", "1"));
    assertThat(all.join()).isUnmodifiable();
    assertThat(calls).containsExactly(Set.of("c", "none"));
    assertThat(cache.asMap()).containsOnlyKeys("a", "b", "c", "extra");
  }

  @Test
  void writeBeatsABulkLoadKeyByKey() {
    CompletableFuture<Map<String, String>> all =
        async.getAll(List.of("a", "b", "c"), (keys, on) -> bulk);
    cache.put("a", "won");
    cache.invalidate("b");
    bulk.complete(Map.of("a", "1", "b", "2", "c", "3"));
    assertThat(all).isCompletedWithValue(Map.of("a", "won", "b", "2", "c", "3"));
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "won", "c", "3"));
  }

  @Test
  void failedBulkLoadFreesEveryKey() {
    List<String> keys = List.of("a", "b");
    assertThat(Call.failureOf(async.getAll(keys, (some, on) -> fail(some)))).isSameAs(outage);
    assertThat(Call.failureOf(async.getAll(keys, (some, on) -> failedFuture(outage))))
        .isSameAs(outage);
    assertThat(Call.failureOf(async.getAll(keys, (some, on) -> null)))
        .isInstanceOf(NullPointerException.class);
    assertThat(Call.failureOf(async.getAll(keys, some -> null)))
        .isInstanceOf(NullPointerException.class);
    assertThat(async.asMap()).isEmpty();
  }

  @Test
  void readsOfALockedKeyDoNotBlock() {
    CompletableFuture<Map<String, String>> all;
    try (Guard guard = cache.lock("a")) {
      assertThat(Call.start(() -> async.getIfPresent("a")).value()).isNull();
      all = Call.start(() -> async.getAll(Set.of("a"), keys -> Map.of("a", "1"))).value();
      assertThat(all).isNotDone();
    }
    assertThat(Call.await(all)).isEqualTo(Map.of("a", "1"));
  }

  @Test
  void nullArgumentsThrowAtOnceAndChangeNothing() {
    cache.put("a", "1");
    Map<String, Runnable> calls =
        Map.of(
            "key", () -> async.put(null, source),
            "future", () -> async.put("a", null),
            "null key", () -> async.getAll(Arrays.asList("b", null), HeldLoader::never).join());
    calls.forEach(
        (name, call) ->
            assertThatNullPointerException().isThrownBy(call::run).withMessageContaining(name));
    assertThat(async.asMap()).containsOnlyKeys("a");
  }

  @Test
  void defaultExecutorOfAsyncLoadersIsBoundedButLetsThemWaitForEachOther() {
    useAsync(builder -> builder);
    Set<Thread> threads = ConcurrentHashMap.newKeySet();
    Semaphore stall = new Semaphore(0);
    List<CompletableFuture<String>> callers = new ArrayList<>();
    for (int i = 0; i < 1_000; i++) {
      Supplier<String> stalled =
          () -> {
            threads.add(Thread.currentThread());
            stall.acquireUninterruptibly();
            return "1";
          };
      callers.add(async.get("stalled" + i, (key, on) -> supplyAsync(stalled, on)));
    }
    Call.until(() -> stall.getQueueLength() >= 128);
    stall.release(1_000);
    callers.forEach(Call::await);
    assertThat(threads).hasSize(128).allMatch(Thread::isDaemon);

    // More than can run at once, all waiting for a task that is queued behind them.
    for (int i = 0; i < 150; i++) {
      callers.add(async.get("waiting" + i, (key, on) -> supplyAsync(source::join, on)));
    }
    callers.add(async.get("last", (key, on) -> source.completeAsync(() -> "1", on)));
    assertThat(callers).map(Call::await).containsOnly("1");
  }

  @Test
  void weakKeysWithLoadsAreToldApartByIdentity() {
    useAsync(Latchkey::weakKeys);
    String key = new String("a");
    String equal = new String("a");
    async.put(key, source);
    async.put(equal, completedFuture("2"));
    assertThat(async.getIfPresent("a")).isNull();
    assertThat(async.asMap().keySet().stream().toList()).hasSize(2);
    source.complete("1");
    assertThat(async.getIfPresent(key)).isCompletedWithValue("1");
    assertThat(async.getIfPresent(equal)).isCompletedWithValue("2");
  }
}
