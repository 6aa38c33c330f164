package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Every way of removing several keys is one step, and reaches all that is known of those keys. */
class InvalidatingSeveralTest extends CacheTest {
  private static final List<String> KEYS =
      IntStream.range(0, 20).boxed().flatMap(i -> Stream.of("page" + i, "price" + i)).toList();

  /** Each removes all of {@link #KEYS} that have the value "old". */
  enum Removal {
    TAG,
    KEYS_NAMED,
    ALL,
    REPLACE_ALL,
    UPDATE,
    LINK_TAG,
    LINK_ALL,
    KEYS_REMOVE_ALL,
    KEYS_RETAIN_ALL,
    KEYS_REMOVE_IF,
    KEYS_CLEAR,
    VALUES_REMOVE_ALL,
    VALUES_RETAIN_ALL,
    VALUES_REMOVE_IF,
    VALUES_CLEAR,
    ENTRIES_REMOVE_ALL,
    ENTRIES_RETAIN_ALL,
    ENTRIES_REMOVE_IF,
    ENTRIES_CLEAR;

    void apply(Cache<String, String> cache) {
      Map<String, String> map = cache.asMap();
      switch (this) {
        case TAG -> cache.invalidateTag("shop");
        case KEYS_NAMED -> cache.invalidateAll(KEYS);
        case ALL -> cache.invalidateAll();
        case REPLACE_ALL -> cache.replaceAll(Map.of());
        case UPDATE -> cache.update(KEYS, Map::clear);
        case LINK_TAG -> link(cache).invalidateTag("shop");
        case LINK_ALL -> link(cache).invalidateAll();
        case KEYS_REMOVE_ALL -> map.keySet().removeAll(KEYS);
        case KEYS_RETAIN_ALL -> map.keySet().retainAll(List.of("other"));
        case KEYS_REMOVE_IF -> map.keySet().removeIf(KEYS::contains);
        case KEYS_CLEAR -> map.keySet().clear();
        case VALUES_REMOVE_ALL -> map.values().removeAll(List.of("old"));
        case VALUES_RETAIN_ALL -> map.values().retainAll(List.of("new"));
        case VALUES_REMOVE_IF -> map.values().removeIf("old"::equals);
        case VALUES_CLEAR -> map.values().clear();
        case ENTRIES_REMOVE_ALL ->
            map.entrySet().removeAll(KEYS.stream().map(key -> Map.entry(key, "old")).toList());
        case ENTRIES_RETAIN_ALL -> map.entrySet().retainAll(List.of());
        case ENTRIES_REMOVE_IF -> map.entrySet().removeIf(entry -> entry.getValue().equals("old"));
        case ENTRIES_CLEAR -> map.entrySet().clear();
      }
    }

    private static Link<String> link(Cache<String, String> cache) {
      return cache
          .policy()
          .link(
              new Link.Listener<>() {
                @Override
                public void onKey(String key) {}

                @Override
                public void onTag(String tag) {}

                @Override
                public void onAll() {}
              });
    }
  }

  private volatile String source = "old";

  private static Latchkey<Object, Object> tagged(Latchkey<Object, Object> builder) {
    return builder.tags((key, value) -> Set.of("shop"));
  }

  /** A page is made from its cached price. */
  private String read(String key) {
    return cache.get(
        key, same -> key.startsWith("page") ? read(key.replace("page", "price")) : source);
  }

  private void fillAndChangeTheSource() {
    KEYS.forEach(this::read);
    source = "new";
  }

  private void assertNothingIsOld() {
    assertThat(KEYS.stream().map(this::read)).containsOnly("new");
  }

  @ParameterizedTest
  @EnumSource
  void valueThatIsRebuiltAsSoonAsItHasGoneIsNotMadeFromAnOldOne(Removal removal) {
    AtomicInteger rebuilt = new AtomicInteger();
    use(
        builder ->
            tagged(builder)
                .executor(Runnable::run)
                .removalListener(
                    (key, value, cause) -> {
                      if (rebuilt.incrementAndGet() < 10 * KEYS.size()) {
                        Call.start(() -> read((String) key)).value();
                      }
                    }));
    fillAndChangeTheSource();

    removal.apply(cache);

    assertThat(rebuilt)
        .as("removals, to which a rebuilt value must add none")
        .hasValue(KEYS.size());
    assertNothingIsOld();
  }

  @ParameterizedTest
  @EnumSource(
      mode = EnumSource.Mode.MATCH_NONE,
      names = {"ALL", "LINK.*", ".*CLEAR"})
  void valueThatIsRebuiltWhileTheCallWaitsForAKeyLockGoesToo(Removal removal) {
    use(InvalidatingSeveralTest::tagged);
    fillAndChangeTheSource();

    Call<Object> removing;
    try (Guard guard = cache.lock("price0")) {
      removing = Call.run(() -> removal.apply(cache)).blocked();
      assertThat(read("page0")).isEqualTo("old");
    }
    removing.value();

    assertNothingIsOld();
  }

  @Test
  void valueThatIsBuiltWhileAPredicateRunsGoesToo() {
    KEYS.stream().filter(key -> key.startsWith("price")).forEach(this::read);
    source = "new";

    cache
        .asMap()
        .keySet()
        .removeIf(key -> Call.start(() -> read(key.replace("price", "page"))).value() != null);

    assertNothingIsOld();
  }

  @ParameterizedTest
  @EnumSource
  void loadThatHasReadAnOldValueIsBeaten(Removal removal) {
    // A collection's own removeAll chooses its way by which side is larger.
    for (int others : new int[] {0, 2 * KEYS.size()}) {
      use(InvalidatingSeveralTest::tagged);
      IntStream.range(0, others).forEach(i -> cache.put("other" + i, "new"));
      CompletableFuture<String> query = new CompletableFuture<>();
      CompletableFuture<String> caller = cache.getAsync("page0", key -> query);

      removal.apply(cache);
      query.complete("old");

      assertThat(await(caller)).isEqualTo("old");
      assertThat(cache.getIfPresent("page0")).isNull();
    }
  }

  @ParameterizedTest
  @EnumSource
  void fillThatHasReadAnOldValueIsBeaten(Removal removal) {
    use(InvalidatingSeveralTest::tagged);
    Policy.Fill<String> fill = cache.policy().beginFill("page0");

    removal.apply(cache);

    assertThat(fill.store("old")).isFalse();
  }

  @ParameterizedTest
  @EnumSource
  void staleValueIsNotServedAfterwards(Removal removal) {
    assertStaleValueGoes(() -> removal.apply(cache));
  }

  @Test
  void staleValueGoesWhenItIsRemovedAloneThroughAnyView() {
    assertStaleValueGoes(() -> cache.asMap().keySet().remove("page0"));
    assertStaleValueGoes(() -> cache.asMap().remove("page0", "old"));
    assertStaleValueGoes(() -> cache.asMap().entrySet().remove(Map.entry("page0", "old")));
    assertStaleValueGoes(() -> cache.asMap().values().remove("old"));
    assertStaleValueGoes(() -> cache.asMap().computeIfPresent("page0", (key, old) -> null));
  }

  private void assertStaleValueGoes(Runnable removal) {
    use(builder -> tagged(builder).expireAfterWrite(MINUTE).staleIfError(HOUR));
    cache.put("page0", "old");
    ticker.advance(MINUTE);

    removal.run();

    assertThatThrownBy(() -> cache.get("page0", this::fail)).isSameAs(outage);
  }

  @ParameterizedTest
  @EnumSource(
      mode = EnumSource.Mode.MATCH_ANY,
      names = {"KEYS.*", ".*CLEAR", "ALL", "REPLACE_ALL", "UPDATE"})
  void removalByKeyForgetsFailuresAndAbsences(Removal removal) {
    use(builder -> builder.retryBackoff(HOUR, HOUR).cacheAbsenceFor(HOUR));
    assertThatThrownBy(() -> cache.get("page0", this::fail)).isSameAs(outage);
    assertThat(cache.get("page1", key -> null)).isNull();
    source = "new";

    removal.apply(cache);

    assertNothingIsOld();
  }

  @Test
  void removalByKeyLeavesOtherKeysLoadsAlone() {
    CompletableFuture<String> query = new CompletableFuture<>();
    CompletableFuture<String> caller = cache.getAsync("other", key -> query);

    Stream.of(
            Removal.KEYS_NAMED,
            Removal.KEYS_REMOVE_ALL,
            Removal.KEYS_RETAIN_ALL,
            Removal.KEYS_REMOVE_IF)
        .forEach(removal -> removal.apply(cache));
    query.complete("1");

    assertThat(await(caller)).isEqualTo("1");
    assertThat(cache.getIfPresent("other")).isEqualTo("1");
  }

  @Test
  void predicateThatThrowsLeavesTheCacheAbleToLoad() {
    cache.put("a", "1");

    assertThatThrownBy(() -> cache.asMap().values().removeIf(this::fail)).isSameAs(outage);

    cache.get("b", key -> "2");
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "1", "b", "2"));
  }
}
