package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.latchkey.lock.Wait;
import dev.latchkey.testing.Call;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Every kind of write beats every kind of load that began before it, without waiting. */
class BeatenLoadTest extends CacheTest {
  enum Write {
    PUT(cache -> cache.put("a", "written"), true),
    COMPUTE(cache -> cache.asMap().compute("a", (key, old) -> "written"), true),
    UPDATE(cache -> cache.update(List.of("a"), map -> map.put("a", "written")), true),
    REPLACE_ALL(cache -> cache.replaceAll(Map.of("a", "written")), true),
    REPLACE_ALL_WITHOUT_IT(cache -> cache.replaceAll(Map.of("b", "written")), false),
    INVALIDATE(cache -> cache.invalidate("a"), false),
    INVALIDATE_KEYS(cache -> cache.invalidateAll(List.of("a")), false),
    INVALIDATE_ALL(Cache::invalidateAll, false),
    INVALIDATE_TAG(cache -> cache.invalidateTag("old"), false);

    @SuppressWarnings("ImmutableEnumChecker") // Stateless lambdas.
    final Consumer<Cache<String, String>> action;

    final boolean stores;

    Write(Consumer<Cache<String, String>> action, boolean stores) {
      this.action = action;
      this.stores = stores;
    }
  }

  enum Load {
    SINGLE,
    BOUNDED,
    BULK,
    ASYNC,
    REFRESH
  }

  static Stream<Object[]> pairs() {
    return Stream.of(Write.values())
        .flatMap(write -> Stream.of(Load.values()).map(load -> new Object[] {write, load}));
  }

  @BeforeEach
  void tagEachValueWithItself() {
    use(builder -> builder.tags((key, value) -> Set.of((String) value)));
  }

  private Call<String> begin(Load load) {
    Call<String> call =
        Call.start(
            () ->
                switch (load) {
                  case SINGLE -> cache.get("a", loader);
                  case BOUNDED -> cache.get("a", loader, Wait.atMost(HOUR));
                  case BULK ->
                      cache.getAll(List.of("a"), keys -> Map.of("a", loader.apply(keys))).get("a");
                  case ASYNC ->
                      cache
                          .getAsync(
                              "a",
                              key ->
                                  CompletableFuture.supplyAsync(
                                      () -> loader.apply(key), task -> Call.run(task)))
                          .join();
                  case REFRESH -> cache.refresh("a", loader).join();
                });
    loader.entered();
    return call;
  }

  @ParameterizedTest
  @MethodSource("pairs")
  void olderResultIsNeverStored(Write write, Load load) {
    Call<String> first = begin(load);
    Call<String> second = waiting("a");
    write.action.accept(cache);
    loader.release("old");
    assertThat(List.of(first.value(), second.value()))
        .containsOnly(write.stores ? "written" : "old");
    assertThat(cache.getIfPresent("a")).isEqualTo(write.stores ? "written" : null);
    assertThat(cache.stats().overtakenCount()).isEqualTo(1);
  }

  @ParameterizedTest
  @MethodSource("pairs")
  void laterCallNeverReceivesTheOlderResult(Write write, Load load) {
    Call<String> first = begin(load);
    write.action.accept(cache);
    CompletableFuture<String> later = cache.getAsync("a", key -> completedFuture("new"));
    // Only the result can tell whether a load has a tag, so that is the one case that waits.
    assertThat(later.isDone()).isEqualTo(write != Write.INVALIDATE_TAG);
    loader.release("old");
    assertThat(first.value()).isEqualTo(write.stores ? "written" : "old");
    assertThat(List.of(await(later), cache.getIfPresent("a")))
        .containsOnly(write.stores ? "written" : "new");
  }

  @ParameterizedTest
  @EnumSource(Write.class)
  void extraBulkEntryIsBeatenToo(Write write) {
    var bulk =
        Call.start(() -> cache.getAll(List.of("z"), keys -> Map.of("a", loader.apply(keys))));
    loader.entered();
    write.action.accept(cache);
    loader.release("old");
    assertThat(bulk.value()).isEmpty();
    assertThat(cache.getIfPresent("a")).isEqualTo(write.stores ? "written" : null);
  }

  @Test
  void unrelatedTagLeavesALoadShared() {
    Call<String> first = loading("a");
    cache.invalidateTag("other");
    Call<String> later = waiting("a");
    loader.release("kept");
    assertThat(List.of(first.value(), later.value(), cache.getIfPresent("a"))).containsOnly("kept");
  }

  @Test
  void callerAfterATagIsProtectedEvenIfTheLoadIsThenInvalidated() {
    Call<String> first = loading("a");
    cache.invalidateTag("old");
    Call<String> later = Call.start(() -> cache.get("a", key -> "new")).blocked();
    cache.invalidate("a");
    loader.release("old");
    assertThat(first.value()).isEqualTo("old");
    assertThat(later.value()).isEqualTo("new");
  }

  @Test
  void tagRemovesExactlyTheEntriesThatHaveItNow() {
    cache.putAll(Map.of("a", "red", "b", "red", "c", "blue", "d", "red"));
    cache.put("d", "blue");
    cache.invalidateTag("red");
    assertThat(cache.asMap()).containsOnlyKeys("c", "d");
  }

  @Test
  void invalidatingATagNeedsTags() {
    assertThatIllegalStateException()
        .isThrownBy(() -> builder().build().invalidateTag("a"))
        .withMessageContaining("tags");
  }
}
