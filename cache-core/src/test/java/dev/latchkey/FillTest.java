package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Policy.Fill;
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
    Fill<String> fill = cache.policy().beginFill("a");
    try (Guard guard = cache.lock("a")) {
      assertThat(Call.start(() -> fill.store("fill")).value()).isFalse();
    }
    Call<String> load = loading("a");
    assertThat(fill.store("fill")).isFalse();
    loader.release("loaded");
    load.value();
    assertThat(fill.store("fill")).isFalse();
    assertThat(cache.getIfPresent("a")).isEqualTo("loaded");
  }

  @Test
  void writesOfOtherKeysSeldomBeatAFill() {
    long stored =
        IntStream.range(0, 2_000)
            .filter(
                i -> {
                  Fill<String> fill = cache.policy().beginFill("fill" + i);
                  cache.put("other" + 7 * i, "1");
                  return fill.store("1");
                })
            .count();
    assertThat(stored).isGreaterThan(1_980);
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
