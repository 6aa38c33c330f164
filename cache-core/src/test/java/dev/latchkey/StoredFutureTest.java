package dev.latchkey;

import static dev.latchkey.testing.Call.failureOf;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Logs;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Futures that are stored in an async cache, or made from its own. */
class StoredFutureTest extends AsyncTest {
  @Test
  void futureThatIsDoneIsDoneForItsOwnCallbacks() {
    List<Function<String, Object>> reads =
        List.of(
            key -> cache.getIfPresent(key),
            key -> cache.asMap().get(key),
            key -> cache.asMap().putIfAbsent(key, "other"),
            key -> cache.asMap().remove(key),
            key -> cache.asMap().compute(key, (same, old) -> old),
            key -> cache.get(key, HeldLoader::never),
            key -> cache.getAll(List.of(key), HeldLoader::never).get(key),
            key -> cache.lease(key, HeldLoader::never).value(),
            key -> async.getIfPresent(key).getNow(null),
            key -> async.get(key, same -> "other").getNow(null),
            key -> async.asMap().compute(key, (same, old) -> old).getNow(null));
    for (int i = 0; i < reads.size(); i++) {
      String key = "key" + i;
      Function<String, Object> read = reads.get(i);
      CompletableFuture<String> future = new CompletableFuture<>();
      CompletableFuture<Object> seen =
          async.asMap().computeIfAbsent(key, same -> future).thenApply(value -> read.apply(key));
      future.complete("1");
      assertThat(seen).as(key).isCompletedWithValue("1");
    }
  }

  @Test
  void callbackOfAFailedFutureMayLoadTheKeyAgain() {
    async.put("a", source);
    CompletableFuture<String> retry = source.exceptionally(failure -> cache.get("a", key -> "2"));
    source.completeExceptionally(outage);
    assertThat(retry).isCompletedWithValue("2");
  }

  @Test
  void callbackOfALoadersFutureMayWaitForItsLoad() {
    var unused = pending("a");
    CompletableFuture<String> seen = source.thenApply(value -> pending("a").join());
    source.complete("1");
    assertThat(seen).isCompletedWithValue("1");
  }

  @Test
  void futureMadeFromAReaderOfARefreshGetsThatRefreshsResult() {
    useAsync(
        builder ->
            builder
                .executor(Runnable::run)
                .refreshAfterWrite(MINUTE)
                .refreshMode(RefreshMode.READERS_WAIT));
    cache.put("a", "old");
    ticker.advance(MINUTE);
    async.put("a", pending("a").thenApply(value -> value + "!"));
    source.complete("new");
    assertThat(cache.getIfPresent("a")).isEqualTo("new!");
  }

  @Test
  void callerThatMustLoadAgainDoesNotWaitForAFutureMadeFromItsOwn() {
    useAsync(builder -> builder.executor(Runnable::run).tags((key, value) -> Set.of("" + value)));
    var unused = pending("a");
    cache.invalidateTag("old");
    async.put("a", async.get("a", key -> "new").thenApply(value -> value + "!"));
    source.complete("old");
    assertThat(cache.getIfPresent("a")).isEqualTo("new!");
  }

  @Test
  void mergeIgnoresALoadThatATagMayHaveBeaten() {
    useAsync(builder -> builder.executor(Runnable::run).tags((key, value) -> Set.of("" + value)));
    var unused = pending("a");
    cache.invalidateTag("loaded");
    unused =
        async
            .asMap()
            .merge("a", completedFuture("!"), (old, more) -> old.thenCombine(more, String::concat));
    source.complete("loaded");
    assertThat(cache.getIfPresent("a")).isEqualTo("!");
  }

  @Test
  void getThatComesWhileComputeIfAbsentMakesAFutureSharesIt() {
    List<CompletableFuture<String>> readers = new ArrayList<>();
    var unused =
        async
            .asMap()
            .computeIfAbsent(
                "a",
                key -> {
                  readers.add(Call.start(() -> async.get(key, same -> "loaded")).value());
                  return source;
                });
    source.complete("computed");
    assertThat(readers.get(0)).isCompletedWithValue("computed");
  }

  @Test
  void getIfPresentNeverGivesAStaleValue() {
    useAsync(
        builder -> builder.executor(Runnable::run).expireAfterWrite(MINUTE).staleIfError(HOUR));
    cache.put("a", "stale");
    ticker.advance(MINUTE);
    CompletableFuture<String> loading = pending("a");
    CompletableFuture<String> present = async.getIfPresent("a");
    source.completeExceptionally(outage);
    assertThat(loading).isCompletedWithValue("stale");
    assertThat(failureOf(present)).isSameAs(outage);
  }

  @Test
  void pollingKeepsABoundedNumberOfFuturesAndSharesNoneThatIsInUse() {
    async.put("a", source);
    IntStream.range(0, 20_000).forEach(i -> assertThat(async.getIfPresent("a")).isNotDone());
    assertThat(cache.stats().waitingCallers()).isLessThan(1_000);

    CompletableFuture<String> used = async.getIfPresent("a").thenApply(value -> value);
    async.getIfPresent("a").cancel(false);
    source.complete("1");
    assertThat(used).isCompletedWithValue("1");
  }

  @Test
  void failureToStoreAFuturesValueIsLogged() {
    async =
        builder().maximumWeight(9).weigher((key, value) -> this.<Integer>fail(key)).buildAsync();
    try (Logs logs = new Logs()) {
      async.put("a", source);
      source.complete("1");
      assertThat(logs.about(outage)).hasSize(1);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void loaderThatCompletesAnEarlierKeyIsNoCycle(boolean throughTheCache) {
    CompletableFuture<String> first = throughTheCache ? pending("a") : source;
    CompletableFuture<String> chained = first.thenCompose(any -> async.get("b", key -> "other"));
    CompletableFuture<String> second = new CompletableFuture<>();
    var unused =
        async.get(
            "b",
            (key, on) -> {
              source.complete("1");
              return throughTheCache ? second : completedFuture("2");
            });
    second.complete("2");
    assertThat(chained).isCompletedWithValue("2");
  }

  @Test
  void loaderThatReturnsAFutureOfItsOwnLoadIsACycle() {
    assertThat(failureOf(async.get("a", (key, on) -> async.getIfPresent(key))))
        .isInstanceOf(LoadCycleException.class);
  }

  @Test
  void mapThatNobodyChangesEqualsItsCopy() {
    cache.put("a", "1");
    Map<String, CompletableFuture<String>> copy = Map.copyOf(async.asMap());
    assertThat(async.asMap().equals(copy) && copy.equals(async.asMap())).isTrue();
    assertThat(async.asMap().hashCode()).isEqualTo(copy.hashCode());

    async.put("b", source);
    assertThat(async.asMap().hashCode()).isEqualTo(async.asMap().hashCode());
    assertThat(async.asMap().equals(Map.copyOf(async.asMap()))).isTrue();
    source.complete("2");
  }

  @Test
  void writesUnderTheirOwnLockBuildOnAFutureThatIsDone() {
    async.put("a", source);
    try (Guard held = cache.lock("a")) {
      source.complete("1");
      assertThat(cache.getIfPresent("a")).isNull();
      assertThat(cache.asMap().merge("a", "2", String::concat)).isEqualTo("12");
    }
    CompletableFuture<String> other = new CompletableFuture<>();
    async.put("b", other);
    var unused =
        other.thenRun(() -> cache.update(List.of("b"), map -> map.merge("b", "2", String::concat)));
    other.complete("1");
    assertThat(cache.getIfPresent("b")).isEqualTo("12");
  }

  @Test
  void futureThatWasPutSaysNothingOfTheSource() {
    useAsync(
        builder -> builder.executor(Runnable::run).cacheAbsenceFor(HOUR).retryBackoff(HOUR, HOUR));
    async.put("null", source);
    source.complete(null);
    async.asMap().computeIfAbsent("cancelled", key -> new CompletableFuture<>()).cancel(false);
    assertThat(List.of("null", "cancelled"))
        .map(key -> cache.get(key, same -> "1"))
        .containsOnly("1");
  }

  @Test
  void callbackOnOneKeyOfABatchMayWaitForAnothersFollowUp() {
    var unused =
        async.getAll(
            List.of("a", "b"), (keys, on) -> source.thenApply(v -> Map.of("a", v, "b", v)));
    CompletableFuture<String> followUp = cache.refresh("b", key -> "2");
    CompletableFuture<String> seen = pending("a").thenApply(value -> followUp.join());
    Call.run(() -> source.complete("1")).value();
    assertThat(seen).isCompletedWithValue("2");
  }
}
