package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.internal.store.Invariants;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Every call tells keys and values apart as the cache itself does. */
class SamenessTest extends CacheTest {
  private record Name(String text) {}

  private final Name first = new Name("twin");
  private final Name second = new Name("twin");
  private final Cache<Name, String> weak =
      builder().weakKeys().maximumSize(10).expireAfterWrite(HOUR).build();

  private Map<Name, String> twins() {
    IdentityHashMap<Name, String> twins = new IdentityHashMap<>();
    twins.put(first, "1");
    twins.put(second, "2");
    return Collections.unmodifiableMap(twins);
  }

  private void assertHasTwins(Map<Name, String> map) {
    assertThat(map.size()).isEqualTo(2);
    assertThat(Arrays.asList(map.get(first), map.get(second), map.get(new Name("twin"))))
        .containsExactly("1", "2", null);
  }

  @Test
  void bulkWritesKeepEqualWeakKeysApart() {
    weak.putAll(twins());
    assertHasTwins(weak.asMap());

    try (Snapshot<Name, String> before = weak.snapshot()) {
      weak.update(List.of(first, second), map -> map.put(second, map.put(first, "3")));
      assertThat(weak.getIfPresent(second)).isEqualTo("1");
      weak.replaceAll(before);
    }
    assertHasTwins(weak.asMap());
  }

  @Test
  void bulkReadsKeepEqualWeakKeysApart() {
    assertHasTwins(weak.getAll(List.of(first, second), keys -> twins()));
    assertHasTwins(weak.getAllPresent(List.of(first, second)));
  }

  @Test
  void listingsKeepEqualWeakKeysApart() {
    weak.putAll(twins());

    assertHasTwins(weak.policy().eviction().orElseThrow().hottest(5));
    assertHasTwins(weak.policy().expireAfterWrite().orElseThrow().oldest(5));
  }

  @Test
  void equalStrongKeysAreOneKeyWhateverMapTheyCameIn() {
    Cache<Name, String> strong = builder().build();

    strong.replaceAll(twins());

    assertThat(strong.asMap()).hasSize(1);
    Invariants.check(strong);
  }

  @Test
  void removeAllOfWeakKeysAsksTheCollectionWhatItContains() {
    weak.putAll(twins());
    assertThat(weak.asMap().entrySet().removeAll(Set.of(Map.entry(new Name("twin"), "1"))))
        .isTrue();
    assertThat(weak.asMap().values()).containsExactly("2");

    assertThat(weak.asMap().keySet().removeAll(Set.of(new Name("twin")))).isTrue();
    assertThat(weak.getIfPresent(second)).isNull();
  }

  static Stream<Named<BiPredicate<Map<Name, CompletableFuture<String>>, Name>>> removalsOfOne() {
    return Stream.of(
        named(
            "keys",
            (map, key) -> {
              Set<Name> keys = Collections.newSetFromMap(new IdentityHashMap<>());
              keys.add(key);
              return map.keySet().removeAll(keys);
            }),
        named(
            "entries",
            (map, key) -> map.entrySet().removeAll(List.of(Map.entry(key, map.get(key))))),
        named(
            "other entries",
            (map, key) ->
                map.entrySet()
                    .retainAll(
                        map.entrySet().stream()
                            .filter(entry -> entry.getValue().join().equals("2"))
                            .toList())));
  }

  @ParameterizedTest
  @MethodSource("removalsOfOne")
  void asyncMapKeepsEqualWeakKeysApart(
      BiPredicate<Map<Name, CompletableFuture<String>>, Name> removal) {
    AsyncCache<Name, String> async = builder().weakKeys().buildAsync();
    async.synchronous().putAll(twins());

    assertThat(removal.test(async.asMap(), first)).isTrue();

    assertThat(async.synchronous().asMap().values()).containsExactly("2");
  }

  @Test
  void removeAllReportsTheLoadOfAWeakKeyThatTheCollectionContains() {
    AsyncCache<Name, String> async = builder().weakKeys().buildAsync();
    CompletableFuture<String> load = new CompletableFuture<>();
    async.put(first, load);

    assertThat(async.asMap().keySet().removeAll(Set.of(second))).isTrue();

    load.complete("1");
    assertThat(async.getIfPresent(first)).isNull();
  }

  @Test
  void valueMatchesItselfEvenIfItsEqualsDeniesIt() {
    Object unsaved =
        new Object() {
          @Override
          public boolean equals(Object other) {
            return false;
          }

          @Override
          public int hashCode() {
            return 0;
          }
        };
    Map<String, Object> map = builder().<String, Object>build().asMap();
    map.put("a", unsaved);

    assertThat(
            List.of(
                map.containsValue(unsaved),
                map.entrySet().contains(Map.entry("a", unsaved)),
                map.replace("a", unsaved, unsaved),
                map.remove("a", unsaved),
                map.isEmpty()))
        .containsOnly(true);
  }

  @Test
  void entryThatHasLostItsWeightIsListedOnceAndAsTheHottest() {
    Cache<String, String> texts =
        builder().maximumWeight(9).weigher((String key, String text) -> text.length()).build();
    texts.putAll(Map.of("a", "xx", "b", "xx"));
    texts.put("a", "");

    List<String> keys =
        texts.policy().eviction().orElseThrow().coldest(all -> all.map(Map.Entry::getKey).toList());

    assertThat(keys).containsExactly("b", "a");
  }

  static Stream<Named<Consumer<Cache<String, String>>>> stores() {
    return Stream.of(
        named("load", cache -> cache.get("a", key -> "same")),
        named("put", cache -> cache.put("a", "same")),
        named("merge", cache -> cache.asMap().merge("a", "same", String::concat)),
        named("update", cache -> cache.update(List.of("a"), map -> map.put("a", "same"))),
        named("replaceAll", cache -> cache.replaceAll(Map.of("a", "same"))));
  }

  @ParameterizedTest
  @MethodSource("stores")
  void expiryIsReportedThoughTheSameInstanceIsStoredAgain(Consumer<Cache<String, String>> store) {
    List<String> closed = new ArrayList<>();
    cache =
        builder()
            .executor(Runnable::run)
            .removalListener(removals)
            .expireAfterWrite(MINUTE)
            .closer((String value) -> closed.add(value))
            .build();
    cache.put("a", "same");
    ticker.advance(MINUTE);

    store.accept(cache);

    assertThat(removals.heard).containsExactly("a=same EXPIRED");
    assertThat(cache.stats().evictionCount()).isOne();
    assertThat(cache.getIfPresent("a")).isEqualTo("same");
    assertThat(closed).isEmpty();
  }
}
