package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.Heap;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Replacing a value allocates nothing, whatever the settings and whatever was done before. */
class OverwriteTest extends CacheTest {
  private static final int PUTS = 10_000;

  static Stream<Named<UnaryOperator<Latchkey<Object, Object>>>> settings() {
    return Stream.of(
        named("statistics alone", builder -> builder),
        named("size", builder -> builder.maximumSize(9)),
        named("equal weights", builder -> builder.maximumWeight(99).weigher((key, value) -> 7)),
        named("after write", builder -> builder.maximumSize(9).expireAfterWrite(HOUR)),
        named("after access", builder -> builder.expireAfterAccess(HOUR)),
        named("by value", builder -> builder.expireAfter(Expiry.writing((key, value) -> HOUR))),
        named("refresh", builder -> builder.expireAfterWrite(HOUR).refreshAfterWrite(MINUTE)),
        named("refresh by value", builder -> builder.refreshAfter((key, value) -> MINUTE)),
        named(
            "outages",
            builder ->
                builder.expireAfterWrite(HOUR).staleIfError(HOUR).retryBackoff(MINUTE, HOUR)),
        named("all at once", OverwriteTest::everything));
  }

  static Stream<Named<Consumer<Cache<String, String>>>> earlierCalls() {
    return Stream.of(
        named("lock", cache -> cache.lock("a").close()),
        named("lockAll", cache -> cache.lockAll(List.of("a", "b")).close()),
        named("compute", cache -> cache.asMap().compute("a", (key, old) -> "3")),
        named("update", cache -> cache.update(List.of("a", "b"), map -> map.put("a", "3"))),
        named("replace", cache -> cache.asMap().replace("a", "3")),
        named("refresh", cache -> await(cache.refresh("a", key -> "3"))),
        named("bulk load", cache -> cache.getAll(List.of("b"), keys -> Map.of("b", "3"))),
        named("fill", cache -> cache.policy().beginFill("a").store("3")),
        named("abandoned fill", cache -> cache.policy().beginFill("a").abandon()),
        named("snapshot", cache -> cache.snapshot().close()),
        named("removeIf", cache -> cache.asMap().values().removeIf("3"::equals)),
        named("clearing", cache -> cache.invalidateAll()),
        named("replaceAll", cache -> cache.replaceAll(Map.of("a", "3"))),
        named("resizing", cache -> cache.policy().eviction().orElseThrow().setMaximum(50)));
  }

  private static Latchkey<Object, Object> everything(Latchkey<Object, Object> builder) {
    return builder
        .maximumWeight(99)
        .weigher((key, value) -> 7)
        .expireAfterWrite(HOUR)
        .expireAfterAccess(HOUR)
        .refreshAfterWrite(MINUTE);
  }

  @ParameterizedTest
  @MethodSource("settings")
  void allocatesNothing(UnaryOperator<Latchkey<Object, Object>> settings) {
    use(settings);
    assertOverwritesAllocateNothing();
  }

  @ParameterizedTest
  @MethodSource("earlierCalls")
  void isNotSlowedForGoodByAnotherCall(Consumer<Cache<String, String>> call) {
    use(OverwriteTest::everything);
    cache.put("a", "0");
    call.accept(cache);
    assertOverwritesAllocateNothing();
  }

  @Test
  void isNotSlowedByWorkOnOtherKeysOrByAnOpenSnapshot() {
    use(OverwriteTest::everything);
    cache.put("a", "0");
    Call<String> load = loading("loaded");
    Policy.Fill<String> fill = cache.policy().beginFill("filled");

    try (Guard guard = cache.lock("locked");
        Snapshot<String, String> snapshot = cache.snapshot()) {
      assertOverwritesAllocateNothing();
      assertThat(snapshot).isEqualTo(Map.of("a", "0"));
    }

    fill.abandon();
    loader.release("1");
    load.value();
  }

  private void assertOverwritesAllocateNothing() {
    Runnable puts = this::overwrite;
    puts.run(); // Links the code, which allocates.
    assertThat(Heap.allocatedBy(puts)).as("bytes").isLessThan(PUTS);
    assertThat(cache.getIfPresent("a")).isEqualTo("2");
  }

  private void overwrite() {
    Duration step = Duration.ofNanos(1);
    for (int i = 0; i < PUTS; i++) {
      ticker.advance(step);
      cache.put("a", i % 2 == 0 ? "1" : "2");
    }
  }
}
