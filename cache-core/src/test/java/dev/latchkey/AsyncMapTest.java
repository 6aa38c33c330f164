package dev.latchkey;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import java.util.AbstractCollection;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.Spliterator;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** {@link AsyncCache#asMap}. */
@SuppressWarnings("CollectionUndefinedEquality") // This map defines when futures match.
class AsyncMapTest extends AsyncTest {
  private static final CompletableFuture<String> OLD = completedFuture("old");

  private final ConcurrentMap<String, CompletableFuture<String>> map = async.asMap();
  private final CompletableFuture<String> other = new CompletableFuture<>();

  @Test
  void showsValuesAndLoadsButARefreshedKeyOnlyOnce() {
    cache.put("a", "1");
    map.put("b", source);
    CompletableFuture<String> refresh =
        cache.refresh(
            "a",
            key -> {
              assertThat(map.keySet()).containsExactlyInAnyOrder("a", "b");
              assertThat(map.size()).isEqualTo(2);
              assertThat(map.get("a")).isCompletedWithValue("1");
              return "2";
            });
    assertThat(Call.await(refresh)).isEqualTo("2");
    assertThat(map.containsKey("b")).isTrue();
    List<CompletableFuture<String>> futures = List.copyOf(map.values());
    source.complete("3");
    assertThat(futures).map(Call::await).containsExactlyInAnyOrder("2", "3");
    assertThat(cache.stats().requestCount()).isZero();
  }

  @Test
  void iterationMeetsAKeyOnceThoughItsLoadEndsMeanwhile() {
    for (String key : List.of("a", "b", "c")) {
      map.put(key, source);
    }
    cache.put("d", "1");
    Iterator<String> keys = map.keySet().iterator();
    Stream.Builder<String> met = Stream.<String>builder().add(keys.next());
    source.complete("1");
    keys.forEachRemaining(met);
    assertThat(met.build()).containsExactlyInAnyOrder("a", "b", "c", "d");
  }

  @Test
  void putIfAbsentElectsOneLoader() {
    assertThat(map.putIfAbsent("a", source)).isNull();
    CompletableFuture<String> loser = map.putIfAbsent("a", other);
    CompletableFuture<String> third = map.computeIfAbsent("a", HeldLoader::never);
    source.complete("1");
    assertThat(loser).isCompletedWithValue("1");
    assertThat(third).isCompletedWithValue("1");
    assertThat(map.putIfAbsent("a", other)).isCompletedWithValue("1");
  }

  @Test
  void futureMatchesTheLoadThatItWasPutForOrCameFrom() {
    map.put("a", source);
    map.put("b", source);
    CompletableFuture<String> mine = pending("c");
    assertThat(map.remove("a", other)).isFalse();
    assertThat(map.remove("a", mine)).isFalse();
    assertThat(map.containsValue(other)).isFalse();
    assertThat(map.containsValue(mine)).isTrue();
    assertThat(map.remove("a", source)).isTrue();
    assertThat(map.replace("b", map.get("b"), completedFuture("2"))).isTrue();
    assertThat(map.remove("c", mine)).isTrue();
    source.complete("late");
    assertThat(cache.asMap()).isEqualTo(Map.of("b", "2"));
  }

  @Test
  void callerWhoGaveUpCanRemoveTheStalledLoad() {
    CompletableFuture<String> mine = pending("a");
    mine.cancel(false);
    assertThat(map.remove("a", mine)).isTrue();
    map.put("a", other);
    assertThat(map.remove("a", mine)).isFalse();
    source.complete("1");
    other.complete("2");
    assertThat(cache.getIfPresent("a")).isEqualTo("2");
  }

  @Test
  void finishedFutureMatchesOnlyTheVeryValue() {
    map.put("a", source);
    source.complete("1");
    assertThat(map.replace("a", completedFuture(new String("1")), other)).isFalse();
    assertThat(map.entrySet().contains(Map.entry("a", source))).isTrue();
    assertThat(map.replace("a", source, completedFuture("2"))).isTrue();
    assertThat(map.remove("a", source)).isFalse();
    assertThat(map.values().remove(map.get("a"))).isTrue();
    assertThat(removals.heard).containsExactly("a=1 REPLACED", "a=2 EXPLICIT");
  }

  @Test
  void computeChainsOnAFutureUnderWay() {
    map.put("a", source);
    CompletableFuture<String> second = map.compute("a", (key, old) -> old.thenApply(v -> v + "2"));
    CompletableFuture<String> third =
        map.merge("a", completedFuture("3"), (old, more) -> old.thenCombine(more, String::concat));
    source.complete("1");
    assertThat(second).isCompletedWithValue("12");
    assertThat(third).isCompletedWithValue("123");
    assertThat(cache.getIfPresent("a")).isEqualTo("123");
    assertThat(removals.heard).containsExactlyInAnyOrder("a=1 REPLACED", "a=12 REPLACED");
  }

  @Test
  void computeOnALoadThatATagHasBeatenDoesNotWaitForItself() {
    useAsync(builder -> builder.executor(Runnable::run).tags((key, value) -> Set.of("tag")));
    async.put("a", source);
    cache.invalidateTag("tag");

    CompletableFuture<String> next =
        async.asMap().compute("a", (key, old) -> old.thenApply(value -> "after " + value));
    source.complete("old");

    assertThat(next).isCompletedWithValue("after null");
  }

  @Test
  void computeOnALoadThatIsInterruptedDoesNotWaitForItself() {
    Call<String> load = loading("a");

    CompletableFuture<String> next =
        map.compute("a", (key, old) -> old.handle((value, failure) -> "after " + value));
    load.thread.interrupt();

    assertThat(load.failure()).hasCauseInstanceOf(InterruptedException.class);
    assertThat(Call.await(next)).isEqualTo("after null");
  }

  @Test
  void computeThatKeepsOrThrowsChangesNothing() {
    map.put("a", source);
    CompletableFuture<String> kept = map.computeIfPresent("a", (key, old) -> old);
    assertThatThrownBy(() -> map.compute("a", (key, old) -> fail(key))).isSameAs(outage);
    assertThat(map.computeIfPresent("b", (key, old) -> fail(key))).isNull();
    assertThat(map.replace("b", other)).isNull();
    source.complete("1");
    assertThat(kept).isCompletedWithValue("1");
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1"));
    assertThat(removals.heard).isEmpty();
  }

  @Test
  void computeReturnsTheVeryFutureOfItsFunction() {
    assertThat(map.computeIfAbsent("a", key -> source)).isSameAs(source);
    assertThat(map.compute("b", (key, old) -> source)).isSameAs(source);
    map.computeIfAbsent("a", key -> other).cancel(true);
    source.complete("1");
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1", "b", "1"));
  }

  @Test
  void replacedFutureYieldsItsOwnValueAndNotItsSuccessor() {
    map.put("a", source);
    CompletableFuture<String> replaced = map.put("a", completedFuture("2"));
    source.complete("1");
    assertThat(replaced).isCompletedWithValue("1");
    assertThat(cache.getIfPresent("a")).isEqualTo("2");
  }

  @Test
  void clearingBeatsAComputeUnderWay() {
    cache.put("a", "1");
    for (CompletableFuture<String> result : List.of(completedFuture("2"), source)) {
      map.compute(
          "a",
          (key, old) -> {
            Call.run(map::clear).value();
            return result;
          });
      result.complete("3");
      assertThat(map).isEmpty();
    }
    assertThat(removals.heard).hasSize(3);
  }

  @Test
  void computeIsAtomic() {
    Runnable append =
        () -> {
          for (int i = 0; i < 200; i++) {
            map.compute("a", (key, old) -> old.thenApplyAsync(text -> text + "x"));
          }
        };
    map.put("a", completedFuture(""));
    Call<Object> second = Call.run(append);
    append.run();
    second.value();
    assertThat(Call.await(map.get("a"))).hasSize(400);
  }

  @Test
  void removalsReturnWhatWasThereAndBeatIt() {
    for (String key : List.of("a", "b", "c")) {
      map.put(key, source);
    }
    cache.put("d", "1");
    CompletableFuture<String> removed = map.remove("a");
    assertThat(map.keySet().removeIf("b"::equals)).isTrue();
    assertThat(map.values().removeIf(future -> !future.isDone())).isTrue();
    source.complete("late");
    assertThat(removed).isCompletedWithValue("late");
    map.entrySet().iterator().next().setValue(completedFuture("2"));
    assertThat(cache.asMap()).isEqualTo(Map.of("d", "2"));
  }

  @Test
  void removeIfSparesAnEntryThatChangedAfterItsTest() {
    cache.put("a", "1");
    assertThat(map.values().removeIf(future -> cache.asMap().put("a", "2") != null)).isFalse();
    assertThat(cache.getIfPresent("a")).isEqualTo("2");
  }

  @Test
  void valueStaysOpenWhileTheFutureThatReplacedItIsUnderWay() {
    List<Object> closed = new ArrayList<>();
    useAsync(builder -> builder.executor(Runnable::run).closer(closed::add));
    cache.putAll(Map.of("a", "kept", "b", "replaced"));
    async.asMap().compute("a", (key, old) -> old.thenCombine(source, (same, unused) -> same));
    async.put("b", source);
    assertThat(closed).isEmpty();
    source.complete("new");
    assertThat(closed).containsExactly("replaced");
    cache.invalidateAll();
    assertThat(closed).containsExactlyInAnyOrder("replaced", "kept", "new");
  }

  /** Each removes "page" and "price", if their futures are unfinished or hold "old". */
  static Stream<Named<Predicate<Map<String, CompletableFuture<String>>>>> bulkRemovals() {
    List<String> keys = List.of("page", "price");
    Predicate<CompletableFuture<String>> isOld = future -> future.getNow("old").equals("old");
    return Stream.of(
        named("keys.removeAll", map -> map.keySet().removeAll(keys)),
        named("keys.retainAll", map -> map.keySet().retainAll(List.of())),
        named("keys.removeIf", map -> map.keySet().removeIf(keys::contains)),
        named(
            "values.removeAll",
            map -> map.values().removeAll(List.of(OLD, map.getOrDefault("page", OLD)))),
        named("values.retainAll", map -> map.values().retainAll(List.of())),
        named("values.removeIf", map -> map.values().removeIf(isOld)),
        named(
            "entries.removeAll",
            map ->
                map.entrySet()
                    .removeAll(
                        keys.stream()
                            .map(key -> Map.entry(key, map.getOrDefault(key, OLD)))
                            .toList())),
        named("entries.retainAll", map -> map.entrySet().retainAll(List.of())),
        named(
            "entries.removeIf",
            map -> map.entrySet().removeIf(entry -> isOld.test(entry.getValue()))));
  }

  @ParameterizedTest
  @MethodSource("bulkRemovals")
  void severalKeysGoInOneStep(Predicate<Map<String, CompletableFuture<String>>> removal) {
    List<Long> left = new ArrayList<>();
    async =
        builder()
            .executor(Runnable::run)
            .removalListener((key, value, cause) -> left.add(cache.estimatedSize()))
            .buildAsync();
    cache = async.synchronous();
    cache.putAll(Map.of("page", "old", "price", "old"));

    assertThat(removal.test(async.asMap())).isTrue();

    assertThat(left)
        .as("entries from which a removed one could be rebuilt")
        .containsExactly(0L, 0L);
  }

  @ParameterizedTest
  @MethodSource("bulkRemovals")
  void removalOfSeveralReachesLoadsAndStaleValues(
      Predicate<Map<String, CompletableFuture<String>>> removal) {
    useAsync(
        builder -> builder.executor(Runnable::run).expireAfterWrite(MINUTE).staleIfError(HOUR));
    async.put("price", OLD);
    ticker.advance(MINUTE);
    CompletableFuture<String> caller = pending("page");

    assertThat(removal.test(async.asMap())).isTrue();
    source.complete("old");

    assertThat(caller).isCompletedWithValue("old");
    assertThat(async.getIfPresent("page")).isNull();
    assertThat(Call.failureOf(async.get("price", key -> fail(key)))).isSameAs(outage);
    assertThat(removal.test(async.asMap())).isFalse();
  }

  @Test
  void staleValueGoesWhenItsFutureIsRemoved() {
    useAsync(
        builder -> builder.executor(Runnable::run).expireAfterWrite(MINUTE).staleIfError(HOUR));
    async.put("a", OLD);
    ticker.advance(MINUTE);

    assertThat(async.asMap().remove("a", OLD)).isFalse();

    assertThat(Call.failureOf(async.get("a", key -> fail(key)))).isSameAs(outage);
  }

  @Test
  void removeIfKeepsAnUnfinishedFutureThatFailsItsTest() {
    map.put("a", source);
    map.put("b", OLD);

    assertThat(map.values().removeIf(CompletableFuture::isDone)).isTrue();
    source.complete("1");

    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1"));
  }

  @Test
  void bulkRemovalsLookAtEachGivenFutureOnlyAFewTimes() {
    AtomicInteger looks = new AtomicInteger();
    Map<String, CompletableFuture<String>> given = new HashMap<>();
    for (int i = 0; i < 200; i++) {
      String value = "value " + i;
      cache.put("key " + i, value);
      CompletableFuture<String> future =
          new CompletableFuture<>() {
            @Override
            public boolean isDone() {
              looks.incrementAndGet();
              return super.isDone();
            }
          };
      future.complete(value);
      given.put("key " + i, future);
    }
    List<Map.Entry<String, CompletableFuture<String>>> entries = List.copyOf(given.entrySet());

    assertThat(map.values().retainAll(given.values())).isFalse();
    assertThat(map.entrySet().retainAll(readOnce(entries))).isFalse();
    assertThat(map.values().removeAll(given.values())).isTrue();

    assertThat(map).isEmpty();
    assertThat(looks).hasValueLessThan(10 * given.size());
  }

  private static <T> Collection<T> readOnce(List<T> elements) {
    Stream<T> stream = elements.stream();
    return new AbstractCollection<>() {
      @Override
      public Iterator<T> iterator() {
        return stream.iterator();
      }

      @Override
      public int size() {
        return elements.size();
      }
    };
  }

  @Test
  void bulkRemovalsRefuseNullEvenIfTheMapIsEmpty() {
    for (Collection<?> view : List.of(map.keySet(), map.values(), map.entrySet())) {
      assertThatThrownBy(() -> view.removeAll(null)).isInstanceOf(NullPointerException.class);
      assertThatThrownBy(() -> view.retainAll(null)).isInstanceOf(NullPointerException.class);
    }
  }

  @Test
  void putIfAbsentOfAFinishedFutureCountsAsAPut() {
    assertThat(map.putIfAbsent("a", OLD)).isNull();

    assertThat(cache.getIfPresent("a")).isEqualTo("old");
    assertThat(cache.stats().putCount()).isOne();
    assertThat(cache.stats().loadCount()).isZero();
  }

  @Test
  void viewsEstimateTheirSizeForStreams() {
    map.put("a", source);
    map.put("b", OLD);

    for (Collection<?> view : List.of(map.keySet(), map.values(), map.entrySet())) {
      assertThat(view.spliterator().estimateSize()).isEqualTo(2);
      assertThat(view.spliterator().hasCharacteristics(Spliterator.SIZED)).isFalse();
    }
    source.complete("1");
  }
}
