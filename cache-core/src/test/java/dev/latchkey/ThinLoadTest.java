package dev.latchkey;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.Heap;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A miss of a free key has no record of its load, and ends the same whether or not it gets one. */
class ThinLoadTest extends CacheTest {
  private enum Way {
    SINGLE,
    FUTURE_THAT_IS_DONE,
    BULK
  }

  private final AtomicInteger tagged = new AtomicInteger();

  ThinLoadTest() {
    useDirect(
        builder ->
            builder.tags(
                (key, value) -> {
                  tagged.addAndGet(value.equals("loaded") ? 1 : 0);
                  return Set.of("tag");
                }));
  }

  /** Loads key a, and has another thread do something while the loader runs. */
  private String load(Way way, Runnable meanwhile) {
    Function<String, String> source =
        key -> {
          Call.run(meanwhile).value();
          return "loaded";
        };
    return switch (way) {
      case SINGLE -> cache.get("a", source);
      case FUTURE_THAT_IS_DONE ->
          cache.getAsync("a", key -> completedFuture(source.apply(key))).join();
      case BULK ->
          cache
              .getAll(List.of("b", "a"), keys -> Map.of("a", source.apply("a"), "b", "other"))
              .get("a");
    };
  }

  private void assertOneLoad() {
    assertThat(tagged).as("calls of the tags function").hasValue(1);
    assertThat(cache.stats().loadSuccessCount()).isOne();
    assertThat(cache.stats().activeLoads()).isZero();
    assertThat(Invariants.claims(cache)).isZero();
  }

  @ParameterizedTest
  @EnumSource
  void alone(Way way) {
    assertThat(load(way, () -> assertThat(cache.stats().activeLoads()).isOne()))
        .isEqualTo("loaded");

    assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("loaded");
    assertOneLoad();
  }

  @ParameterizedTest
  @EnumSource
  void joined(Way way) {
    List<CompletableFuture<String>> joiners = new ArrayList<>();

    assertThat(load(way, () -> joiners.add(cache.getAsync("a", this::fail)))).isEqualTo("loaded");

    assertThat(joiners.get(0)).isCompletedWithValue("loaded");
    assertOneLoad();
  }

  @ParameterizedTest
  @EnumSource
  void overwritten(Way way) {
    assertThat(load(way, () -> cache.put("a", "written"))).isEqualTo("written");

    assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("written");
    assertOneLoad();
  }

  @ParameterizedTest
  @EnumSource
  void invalidated(Way way) {
    for (Runnable invalidation :
        List.<Runnable>of(
            () -> cache.invalidate("a"),
            () -> cache.invalidateTag("tag"),
            () -> cache.invalidateAll(),
            () -> cache.asMap().values().removeIf(value -> true))) {
      assertThat(load(way, invalidation)).isEqualTo("loaded");

      assertThat(cache.policy().getIfPresentQuietly("a")).isNull();
    }
  }

  @ParameterizedTest
  @EnumSource
  void otherTagInvalidated(Way way) {
    assertThat(load(way, () -> cache.invalidateTag("another"))).isEqualTo("loaded");

    assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("loaded");
    assertOneLoad();
  }

  @Test
  void batchThatFailsCountsOnceAndFreesEveryKey() {
    assertThatThrownBy(() -> cache.getAll(List.of("a", "b", "c"), this::fail)).isSameAs(outage);

    assertThat(cache.stats().loadFailureCount()).isOne();
    assertThat(cache.stats().missCount()).isEqualTo(3);
    assertThat(Invariants.claims(cache)).isZero();
  }

  @Test
  void missAllocatesLittleBeyondItsNode() {
    Cache<Integer, Integer> full = builder().maximumSize(100).expireAfterWrite(HOUR).build();
    List<Integer> keys = IntStream.range(0, 20_000).boxed().toList();
    Function<Integer, Integer> source = key -> key;
    keys.subList(0, 10_000).forEach(key -> full.get(key, source));

    long bytes =
        Heap.allocatedBy(() -> keys.subList(10_000, 20_000).forEach(key -> full.get(key, source)));

    assertThat(bytes / 10_000).isLessThan(200);
  }
}
