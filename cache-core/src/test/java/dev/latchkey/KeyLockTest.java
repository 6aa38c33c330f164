package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.Guard;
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
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Key locks, and the updates that are built on them. */
class KeyLockTest extends CacheTest {
  private static final Wait ONCE = Wait.atMost(Duration.ZERO);

  /** Not comparable, and all of one hash. */
  private record Account(int id) {
    @Override
    public int hashCode() {
      return 7;
    }
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "INVALIDATE_ALL")
  void lockKeepsOtherThreadsWritesOutWhileHitsGoOn(BeatenLoadTest.Write write) {
    use(builder -> builder.tags((key, value) -> Set.of((String) value)));
    cache.put("a", "old");
    Call<Object> writer;
    try (Guard guard = cache.lock("a")) {
      writer = Call.run(() -> write.action.accept(cache)).blocked();
      assertThat(Call.start(() -> cache.get("a", HeldLoader::never)).value()).isEqualTo("old");
    }
    writer.value();
    assertThat(cache.getIfPresent("a")).isEqualTo(write.stores ? "written" : null);
  }

  @Test
  void lockIsExactAndReentrant() {
    try (Guard outer = cache.lock("Aa")) {
      Call.run(() -> cache.lock("BB", ONCE).close()).value();
      Guard inner = cache.lockAll(List.of("Aa", "Aa"));
      cache.put("Aa", "1");
      inner.close();
      inner.close();
      assertThat(Call.run(() -> cache.put("Aa", "2", ONCE)).failure())
          .isInstanceOf(WaitTimeoutException.class)
          .hasMessageContaining(Thread.currentThread().getName());
      assertThat(Call.run(outer::close).failure()).isInstanceOf(IllegalMonitorStateException.class);
    }
    assertThat(cache.getIfPresent("Aa")).isEqualTo("1");
  }

  @Test
  void loadsOfALockedKeyDoNotStart() {
    List<Supplier<String>> results = new ArrayList<>();
    try (Guard guard = cache.lockAll(List.of("a", "b", "c", "d"))) {
      results.add(waiting("a")::value);
      results.add(
          Call.start(() -> cache.getAll(List.of("b"), HeldLoader::never).get("b")).blocked()
              ::value);
      results.add(Call.start(() -> cache.getAsync("c", HeldLoader::never)).value()::join);
      results.add(Call.start(() -> cache.refresh("d", HeldLoader::never)).value()::join);
      results.add(Call.start(() -> cache.getLatest("a", Wait.forever())).blocked()::value);
      cache.putAll(Map.of("a", "held", "b", "held", "c", "held", "d", "held"));
    }
    assertThat(results.stream().map(Supplier::get)).containsOnly("held");
  }

  @Test
  void loadsThatALockHeldUpRunOnceItIsClosed() {
    CompletableFuture<String> async;
    Call<Map<String, String>> bulk;
    try (Guard guard = cache.lockAll(List.of("a", "b"))) {
      async = Call.start(() -> cache.getAsync("a", key -> completedFuture("1"))).value();
      bulk = Call.start(() -> cache.getAll(List.of("b"), keys -> Map.of("b", "2"))).blocked();
      assertThat(async).isNotDone();
    }
    assertThat(await(async) + bulk.value().get("b")).isEqualTo("12");
  }

  @Test
  void loadThatEndsUnderAnothersLockIsStoredAfterIt() {
    CompletableFuture<String> source = new CompletableFuture<>();
    CompletableFuture<String> result = cache.getAsync("a", key -> source);
    try (Guard guard = cache.lock("a")) {
      Call.run(() -> source.complete("1")).value();
      assertThat(cache.getIfPresent("a")).isNull();
      assertThat(result).isNotDone();
    }
    assertThat(List.of(await(result), cache.getIfPresent("a"))).containsOnly("1");
  }

  @Test
  void holderMayWaitForALoadThatItsOwnLockWouldHoldUp() {
    Call<String> first = loading("a");
    try (Guard guard = cache.lock("a")) {
      loader.release("1");
      assertThat(cache.get("a", HeldLoader::never)).isEqualTo("1");
      assertThat(first.value()).isEqualTo("1");
      assertThat(await(cache.refresh("a", key -> "2"))).isEqualTo("2");
    }
  }

  @Test
  void cycleThroughAKeyLockThrows() {
    Call<String> other;
    try (Guard guard = cache.lock("locked")) {
      other =
          Call.start(
                  () ->
                      cache.get(
                          "loading", key -> cache.asMap().merge("locked", "1", String::concat)))
              .blocked();
      assertThatThrownBy(() -> cache.get("loading", HeldLoader::never))
          .isInstanceOf(LoadCycleException.class)
          .hasMessageContainingAll("locked", "loading");
    }
    assertThat(other.value()).isEqualTo("1");
  }

  @Test
  void lockAllThatGivesUpHoldsNothing() {
    try (Guard guard = cache.lock("c")) {
      assertThat(
              Call.run(() -> cache.update(List.of("a", "b", "c", "d"), HeldLoader::never, ONCE))
                  .failure())
          .isInstanceOf(WaitTimeoutException.class);
      assertThat(Call.run(() -> cache.replaceAll(Map.of("a", "1"), ONCE)).failure())
          .isInstanceOf(WaitTimeoutException.class);
      cache.lockAll(List.of("a", "b", "d"), ONCE).close();
    }
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void updatesInOppositeOrdersNeitherDeadlockNorLoseAnything() {
    Cache<Account, Integer> accounts = builder().build();
    IntStream.range(0, 3).forEach(id -> accounts.put(new Account(id), 0));
    var movers =
        IntStream.range(0, 6)
            .mapToObj(
                i ->
                    Call.run(
                        () -> {
                          Account from = new Account(i % 3);
                          Account to = new Account((i + 1 + i / 3) % 3);
                          for (int round = 0; round < 2_000; round++) {
                            accounts.update(
                                List.of(from, to),
                                map -> {
                                  map.merge(from, -1, Integer::sum);
                                  map.merge(to, 1, Integer::sum);
                                });
                          }
                        }))
            .toList();
    while (!movers.stream().allMatch(Call::isDone)) {
      try (Snapshot<Account, Integer> snapshot = accounts.snapshot()) {
        assertThat(snapshot.values().stream().mapToInt(amount -> amount).sum()).isZero();
      }
    }
    movers.forEach(Call::value);
    assertThat(accounts.asMap().values()).containsOnly(0);
  }

  @Test
  void clearingWaitsForNoHolderAndBeatsItsUpdateWhole() {
    useDirect(builder -> builder);
    cache.put("a", "old");
    Call<Object> update =
        Call.run(
            () ->
                cache.update(
                    List.of("a", "b"), map -> map.put("b", map.get("a") + loader.apply("a"))));
    loader.entered();
    cache.invalidateAll();
    loader.release(" copied");
    update.value();
    assertThat(cache.asMap()).isEmpty();
    assertThat(removals.heard).containsExactly("a=old EXPLICIT", "b=old copied EXPLICIT");
  }

  @Test
  void updateThatThrowsOrTouchesAnUnnamedKeyChangesNothing() {
    cache.put("a", "1");
    assertThatThrownBy(() -> cache.update(List.of("a"), map -> fail(map.remove("a"))))
        .isSameAs(outage);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> cache.update(List.of("a"), map -> map.put("unnamed", map.put("a", "2"))))
        .withMessageContaining("unnamed");
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1"));
  }

  @Test
  void updatesMapIsAFullMapWhileItLastsAndUnusableAfterwards() {
    cache.putAll(Map.of("a", "1", "b", "2"));
    AtomicReference<Map<String, String>> leaked = new AtomicReference<>();
    cache.update(
        List.of("a", "b", "c"),
        map -> {
          assertThat(map.entrySet()).containsExactly(Map.entry("a", "1"), Map.entry("b", "2"));
          map.values().remove("1");
          map.replaceAll((key, value) -> value + value);
          leaked.set(map);
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("b", "22"));
    assertThatIllegalStateException().isThrownBy(() -> leaked.get().put("a", "lost"));
  }

  @Test
  void listenerHearsOfAnUpdateAfterItsLocksAreReleased() {
    List<String> seen = new ArrayList<>();
    use(
        builder ->
            builder
                .executor(Runnable::run)
                .removalListener(
                    (key, value, cause) -> {
                      Call.run(() -> cache.lockAll(List.of("a", "b"), ONCE).close()).value();
                      seen.add(cache.getIfPresent("a") + cache.getIfPresent("b"));
                    }));
    cache.putAll(Map.of("a", "1", "b", "2"));
    cache.update(List.of("a", "b"), map -> map.put("a", map.put("b", map.get("a"))));
    assertThat(seen).containsExactly("21", "21");
  }

  @Test
  void replaceAllLeavesNoGapAndIsNotStarvedByShortHolds() {
    cache.put("a", "0");
    AtomicBoolean done = new AtomicBoolean();
    var others =
        IntStream.range(0, 4)
            .mapToObj(
                i ->
                    Call.run(
                        () -> {
                          while (!done.get()) {
                            cache
                                .asMap()
                                .compute(
                                    "busy" + i, (key, old) -> cache.get("a", HeldLoader::never));
                          }
                        }))
            .toList();
    IntStream.range(0, 100).forEach(i -> cache.replaceAll(Map.of("a", "value" + i)));
    done.set(true);
    others.forEach(Call::value);
    assertThat(cache.getIfPresent("a")).isEqualTo("value99");
  }

  @Test
  void replaceAllReportsWhatItReplacedAndWhatItDropped() {
    useDirect(builder -> builder);
    cache.putAll(Map.of("a", "1", "b", "2", "c", "same"));
    cache.replaceAll(Map.of("a", "3", "c", "same"));
    assertThat(removals.heard).containsExactlyInAnyOrder("a=1 REPLACED", "b=2 EXPLICIT");
  }

  @Test
  void holderMayJoinARefreshThatBeganBeforeItsLock() {
    CompletableFuture<String> refresh = cache.refresh("a", loader);
    loader.entered();
    Call<String> holder =
        Call.start(
                () -> {
                  try (Guard guard = cache.lock("a")) {
                    return refresh.join();
                  }
                })
            .blocked();
    loader.release("1");
    assertThat(holder.value()).isEqualTo("1");
  }

  @Test
  void cycleThatClosesWhenALockHoldsUpAResultThrows() {
    Call<String> first = loading("a");
    Call<String> second =
        Call.start(() -> cache.get("b", key -> cache.get("a", HeldLoader::never))).blocked();
    Call<String> holder =
        Call.start(
                () -> cache.asMap().compute("a", (key, old) -> cache.get("b", HeldLoader::never)))
            .blocked();
    loader.release("1");
    assertThat(List.of(second.failure(), holder.failure()))
        .hasOnlyElementsOfType(LoadCycleException.class);
    assertThat(first.value()).isEqualTo("1");
  }

  @Test
  void earlierHoldersRefreshDoesNotHoldUpTheNextHolder() {
    Call<String> first = loading("a");
    CompletableFuture<String> followUp;
    try (Guard guard = cache.lock("a")) {
      followUp = cache.refresh("a", key -> "2");
    }
    Call<String> holder =
        Call.start(
                () -> {
                  try (Guard guard = cache.lock("a")) {
                    return cache.get("a", HeldLoader::never);
                  }
                })
            .blocked();
    CompletableFuture<String> shared = cache.refresh("a", HeldLoader::never);
    loader.release("1");
    assertThat(List.of(holder.value(), first.value())).containsOnly("1");
    assertThat(List.of(await(followUp), await(shared))).containsOnly("2");
  }

  @Test
  void tagBeatsThoseValuesOfAnUpdateUnderWayThatTurnOutToHaveIt() {
    useDirect(builder -> builder.tags((key, value) -> Set.of(value.toString())));
    cache.put("a", "before");
    try (Guard guard = cache.lock("b")) {
      cache.invalidateTag("earlier");
      cache.update(
          List.of("a", "b"),
          map -> {
            Call.run(() -> cache.invalidateTag("old")).value();
            map.putAll(Map.of("a", "old", "b", "earlier"));
          });
    }
    assertThat(cache.asMap()).isEqualTo(Map.of("b", "earlier"));
    assertThat(removals.heard).containsExactlyInAnyOrder("a=before EXPLICIT", "a=old EXPLICIT");
  }

  @Test
  void replacementsLifetimesBeginAfterItsWait() {
    use(builder -> builder.expireAfterWrite(MINUTE));
    Call<Object> replacement;
    try (Guard guard = cache.lock("a")) {
      replacement = Call.run(() -> cache.replaceAll(Map.of("a", "1"))).blocked();
      ticker.advance(HOUR);
    }
    replacement.value();
    assertThat(cache.getIfPresent("a")).isEqualTo("1");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void callbackMayWaitForAnotherLoadThatTheSameLocksHeldUp(boolean cleared) {
    CompletableFuture<String> source = new CompletableFuture<>();
    CompletableFuture<String> a = cache.getAsync("a", key -> source);
    CompletableFuture<String> b = cache.getAsync("b", key -> source);
    CompletableFuture<String> both =
        a.thenApply(value -> b.join()).thenCombine(b.thenApply(value -> a.join()), String::concat);
    Call.run(
            () -> {
              try (Guard guard = cache.lockAll(List.of("a", "b"))) {
                source.complete("1");
                if (cleared) {
                  cache.invalidateAll();
                }
              }
            })
        .value();
    assertThat(await(both)).isEqualTo("11");
  }

  @Test
  void callbackThatNeedsTheBulkLoadThatSetItOffThrows() {
    CompletableFuture<String> source = new CompletableFuture<>();
    CompletableFuture<String> callback =
        cache.getAsync("a", key -> source).thenApply(value -> cache.get("b", HeldLoader::never));
    try (Guard guard = cache.lock("a")) {
      source.complete("1");
      assertThat(cache.getAll(List.of("a", "b"), keys -> Map.of("b", "2"))).hasSize(2);
    }
    assertThat(Call.failureOf(callback)).isInstanceOf(LoadCycleException.class);
  }

  @Test
  void holderThatRunsAnothersAsyncLoadIsNoCycle() {
    use(builder -> builder.executor(new ManualExecutor()));

    try (Guard guard = cache.lock("a")) {
      CompletableFuture<String> other =
          Call.start(() -> cache.getAsync("a", key -> CompletableFuture.completedFuture("1")))
              .value();

      assertThat(cache.get("a", key -> "2")).isEqualTo("1");
      assertThat(other).isCompletedWithValue("1");
    }
  }
}
