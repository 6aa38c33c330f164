package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Removals;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

/** The entries that a bulk loader returns though nobody asked for them. */
class UnaskedEntriesTest {
  @Test
  void removalByKeyPredicateBeatsThem() {
    Cache<String, String> cache = Latchkey.newBuilder().build();

    cache.getAll(
        List.of("asked"),
        keys -> {
          cache.asMap().keySet().removeIf("extra"::equals);
          return Map.of("asked", "old", "extra", "old");
        });

    assertThat(cache.asMap()).containsOnlyKeys("asked");
  }

  @Test
  void oneThatCannotBeWeighedIsReportedAndTheOthersAreStored() {
    Removals removals = new Removals();
    Cache<String, Integer> cache =
        Latchkey.newBuilder()
            .maximumWeight(100)
            .weigher((String key, Integer value) -> value)
            .executor(Runnable::run)
            .removalListener(removals)
            .build();

    cache.getAll(List.of("a"), keys -> new TreeMap<>(Map.of("a", 1, "b", -1, "c", 1)));

    assertThat(cache.asMap()).containsOnlyKeys("a", "c");
    assertThat(removals.heard).containsExactly("b=-1 EXPLICIT");
  }
}
