package dev.latchkey;

import static dev.latchkey.testing.Call.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Policy.Fill;
import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class FillTest extends CacheTest {
  static Stream<Consumer<Cache<String, String>>> changes() {
    return Stream.of(
        cache -> cache.invalidate("a"),
        cache -> cache.invalidateAll(),
        cache -> cache.invalidateTag("tag"),
        cache -> cache.replaceAll(Map.of()),
        cache -> cache.update(List.of("a"), map -> map.put("a", "new")),
        cache -> Call.await(cache.refresh("a", key -> null)),
        cache -> cache.put("a", "new"));
  }

  @ParameterizedTest
  @MethodSource("changes")
  void changeBeatsAFillEvenIfItsValueHasExpired(Consumer<Cache<String, String>> change) {
    useDirect(builder -> builder.expireAfterWrite(MINUTE).tags((key, value) -> Set.of("tag")));
    Fill<String> fill = cache.policy().beginFill("a");
    change.accept(cache);
    ticker.advance(MINUTE);
    assertThat(fill.store("old")).isFalse();
    assertThat(cache.getIfPresent("a")).isNull();
    assertThat(cache.policy().beginFill("a").store("later")).isTrue();
    assertThat(cache.getIfPresent("a")).isEqualTo("later");
  }

  @Test
  void fillYieldsToAValueALoadAndALock() {
    List<Fill<String>> fills =
        Stream.generate(() -> cache.policy().beginFill("a")).limit(3).toList();
    try (Guard guard = cache.lock("a")) {
      assertThat(Call.start(() -> fills.get(0).store("fill")).value()).isFalse();
    }
    Call<String> load = loading("a");
    assertThat(fills.get(1).store("fill")).isFalse();
    loader.release("loaded");
    load.value();
    assertThat(fills.get(2).store("fill")).isFalse();
    assertThat(cache.getIfPresent("a")).isEqualTo("loaded");
  }

  @Test
  void nothingDoneToOtherKeysOrTagsBeatsAFill() {
    use(builder -> builder.maximumSize(5_000).tags((key, value) -> Set.of("of " + key)));
    Fill<String> fill = cache.policy().beginFill("Aa");

    cache.put("BB", "has the same hash");
    for (int i = 0; i < 10_000; i++) {
      cache.put("other" + i, "1");
      cache.invalidate("other" + i / 2);
      cache.invalidateTag("of other" + i / 3);
    }
    cache.asMap().keySet().removeIf(key -> key.startsWith("other"));

    assertThat(fill.store("1")).isTrue();
    assertThat(cache.getIfPresent("Aa")).isEqualTo("1");
  }

  @Test
  void tagBeatsJustThoseFillsWhoseValuesTurnOutToHaveIt() {
    use(builder -> builder.tags((key, value) -> Set.of((String) value)));
    Fill<String> red = cache.policy().beginFill("a");
    Fill<String> blue = cache.policy().beginFill("b");

    cache.invalidateTag("red");
    Fill<String> later = cache.policy().beginFill("a");

    assertThat(red.store("red")).isFalse();
    assertThat(blue.store("blue")).isTrue();
    assertThat(later.store("red")).isTrue();
  }

  @Test
  void fillThatBeginsAfterAnInvalidationDoesNotReviveAnEarlierOne() {
    Fill<String> earlier = cache.policy().beginFill("a");
    cache.invalidate("a");
    Fill<String> later = cache.policy().beginFill("a");

    assertThat(earlier.store("old")).isFalse();
    assertThat(later.store("new")).isTrue();
  }

  @Test
  void fillEndsOnceAndLeavesTheKeysOtherFillsOpen() {
    Fill<String> abandoned = cache.policy().beginFill("a");
    Fill<String> stored = cache.policy().beginFill("a");

    abandoned.abandon();
    Call.run(abandoned::abandon).value();

    assertThat(abandoned.store("1")).isFalse();
    assertThat(stored.store("2")).isTrue();
    assertThat(Invariants.claims(cache)).isZero();
    cache.invalidate("a");
    assertThat(stored.store("3")).isFalse();
  }

  @Test
  void abandonedAndForgottenFillsLeaveNothing() {
    cache.policy().beginFill("abandoned").abandon();
    assertThat(Invariants.claims(cache)).isZero();

    IntStream.range(0, 100).forEach(i -> cache.policy().beginFill("forgotten" + i));

    until(
        () -> {
          System.gc();
          return Invariants.claims(cache) == 0;
        });
  }

  @Test
  void updateThatAClearingDroppedStillBeatsAFill() {
    List<Fill<String>> fills = new ArrayList<>();
    cache.update(
        List.of("a"),
        map -> {
          cache.invalidateAll();
          fills.add(cache.policy().beginFill("a"));
          map.put("a", "new");
        });
    assertThat(fills.get(0).store("old")).isFalse();
  }
}
