package dev.latchkey.redis;

import static dev.latchkey.redis.Simulation.QUEUE_CAPACITY;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.redis.Simulation.Instance;
import java.nio.file.Path;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.springframework.cache.interceptor.SimpleKey;

/** What travels between healthy instances, and what does not. */
class BroadcastTest {
  private record Sku(String code) {}

  private static final KeyCodec<Sku> SKU = KeyCodec.ofText("sku", Sku.class, Sku::code, Sku::new);

  @AutoClose private final Warnings warnings = new Warnings();
  private final Simulation world = new Simulation();
  private final Instance a = world.join();
  private final Instance b = world.join();

  private static void load(Cache<Object, Object> cache, Object... keys) {
    for (Object key : keys) {
      cache.get(key, unused -> "loaded");
    }
  }

  static Stream<Named<Consumer<Cache<Object, Object>>>> writesOfOneKey() {
    return Stream.of(
        named("put", cache -> cache.put("key", "secret")),
        named("putAll", cache -> cache.putAll(Map.of("key", "secret"))),
        named("invalidate", cache -> cache.invalidate("key")),
        named("invalidateAll(keys)", cache -> cache.invalidateAll(List.of("key"))),
        named("update", cache -> cache.update(List.of("key"), map -> map.put("key", "secret"))),
        named("refresh", cache -> cache.refresh("key", key -> "secret").join()),
        named("asMap.put", cache -> cache.asMap().put("key", "secret")),
        named("asMap.remove", cache -> cache.asMap().remove("key")),
        named("asMap.replace", cache -> cache.asMap().replace("key", "secret")),
        named("asMap.merge", cache -> cache.asMap().merge("key", "secret", (x, y) -> y)),
        named("asMap.compute", cache -> cache.asMap().compute("key", (x, y) -> null)));
  }

  static Stream<Named<Consumer<Cache<Object, Object>>>> writesOfEverything() {
    return Stream.of(
        named("invalidateAll", Cache::invalidateAll),
        named("replaceAll", cache -> cache.replaceAll(Map.of("new", "secret"))),
        named("asMap.clear", cache -> cache.asMap().clear()),
        named("keySet.removeIf", cache -> cache.asMap().keySet().removeIf("key"::equals)),
        named("keySet.retainAll", cache -> cache.asMap().keySet().retainAll(Set.of())),
        named("values.removeIf", cache -> cache.asMap().values().removeIf("loaded"::equals)),
        named("values.retainAll", cache -> cache.asMap().values().retainAll(Set.of())),
        named("values.removeAll", cache -> cache.asMap().values().removeAll(Set.of("loaded"))),
        named("entrySet.removeIf", cache -> cache.asMap().entrySet().removeIf(entry -> true)),
        named("entrySet.retainAll", cache -> cache.asMap().entrySet().retainAll(Set.of())));
  }

  static Stream<Named<Consumer<ConcurrentMap<Object, Object>>>> writesOfAnAbsentKey() {
    return Stream.of(
        named("computeIfPresent", map -> map.computeIfPresent("key", (x, y) -> "new")),
        named("replace", map -> map.replace("key", "new")),
        named("replace if equal", map -> map.replace("key", "loaded", "new")),
        named("remove if equal", map -> map.remove("key", "loaded")),
        named("keySet.remove", map -> map.keySet().remove("key")),
        named("keySet.removeAll", map -> map.keySet().removeAll(Set.of("key"))),
        named("entrySet.remove", map -> map.entrySet().remove(Map.entry("key", "loaded"))),
        named(
            "entrySet.removeAll",
            map -> map.entrySet().removeAll(Set.of(Map.entry("key", "loaded")))));
  }

  @ParameterizedTest
  @MethodSource("writesOfAnAbsentKey")
  void writeTravelsThoughTheWriterLacksTheKey(Consumer<ConcurrentMap<Object, Object>> write) {
    load(b.cache, "key", "other");
    write.accept(a.cache.asMap());
    world.step();
    assertThat(b.cache.asMap()).containsOnlyKeys("other");
  }

  @Test
  void timedRefreshStaysLocalThoughItsValuesAreNeverEqual() {
    LoadingCache<Object, byte[]> refreshing =
        Latchkey.newBuilder()
            .refreshAfterWrite(Duration.ofSeconds(1))
            .ticker(world::now)
            .executor(Runnable::run)
            .build(key -> new byte[1]);
    a.protocol.link("refreshing", refreshing);
    byte[] first = refreshing.get("key");
    world.run(Duration.ofSeconds(2));
    refreshing.get("key");
    world.step();
    assertThat(refreshing.getIfPresent("key")).isNotNull().isNotSameAs(first);
    assertThat(a.protocol.stats().sentCount()).isZero();
  }

  @ParameterizedTest
  @MethodSource("writesOfOneKey")
  void writeInvalidatesExactlyItsKeyElsewhereAndSendsNoValue(
      Consumer<Cache<Object, Object>> write) {
    load(a.cache, "key");
    load(b.cache, "key", "other");
    write.accept(a.cache);
    Map<Object, Object> written = Map.copyOf(a.cache.asMap());
    world.run(Simulation.BOUND);
    assertThat(b.cache.asMap()).containsOnlyKeys("other");
    assertThat(a.cache.asMap()).isEqualTo(written);
    assertThat(b.protocol.stats().sentCount()).isZero();
    assertThat(world.published).noneMatch(bytes -> new String(bytes, UTF_8).contains("secret"));
  }

  @ParameterizedTest
  @MethodSource({"writesOfOneKey", "writesOfEverything"})
  void writeBeatsALoadUnderWayElsewhere(Consumer<Cache<Object, Object>> write) {
    load(a.cache, "key");
    var loading = new CompletableFuture<Object>();
    CompletableFuture<Object> result = b.cache.getAsync("key", key -> loading);
    write.accept(a.cache);
    world.step();
    loading.complete("old");
    assertThat(result.join()).isEqualTo("old");
    assertThat(b.cache.getIfPresent("key")).isNull();
  }

  @ParameterizedTest
  @MethodSource("writesOfEverything")
  void clearingReachesOnlyTheCacheOfThatName(Consumer<Cache<Object, Object>> write) {
    Cache<Object, Object> other = Latchkey.newBuilder().build();
    b.protocol.link("other", other);
    load(other, "key");
    load(b.cache, "key");
    write.accept(a.cache);
    world.step();
    assertThat(b.cache.asMap()).isEmpty();
    assertThat(other.asMap()).containsOnlyKeys("key");
  }

  @Test
  void tagInvalidatesItsEntriesElsewhere() {
    Latchkey<Object, Object> tagged = Latchkey.newBuilder().tags((k, v) -> Set.of("tag " + k));
    Cache<Object, Object> here = tagged.build();
    Cache<Object, Object> there = tagged.build();
    a.protocol.link("tagged", here);
    b.protocol.link("tagged", there);
    load(there, 1, 2);
    here.invalidateTag("tag 1");
    world.step();
    assertThat(there.asMap()).containsOnlyKeys(2);

    here.invalidateTag("long".repeat(20_000));
    world.step();
    assertThat(there.asMap()).isEmpty();
  }

  @Test
  void loadsEvictionsAndExpiryStayLocal() {
    Cache<Object, Object> small =
        Latchkey.newBuilder()
            .maximumSize(2)
            .expireAfterWrite(Duration.ofSeconds(1))
            .ticker(world::now)
            .build();
    a.protocol.link("small", small);
    load(small, 1, 2, 3, 4);
    small.asMap().computeIfAbsent(7, key -> "loaded");
    small.getAll(List.of(5), keys -> Map.of(5, "loaded"));
    small.getAsync(6, key -> CompletableFuture.completedFuture("loaded")).join();
    world.run(Simulation.BOUND);
    small.cleanUp();
    world.step();
    assertThat(small.estimatedSize()).isZero();
    assertThat(a.protocol.stats().sentCount()).isZero();
  }

  @Test
  void fullQueueTravelsKeyByKeyInMessagesWithinTheLimit() {
    List<String> keys =
        IntStream.range(0, QUEUE_CAPACITY).mapToObj(i -> i + "x".repeat(8_000)).toList();
    load(b.cache, keys.toArray());
    load(b.cache, "other");
    a.cache.invalidateAll(keys);
    world.step();
    assertThat(b.cache.asMap()).containsOnlyKeys("other");
    assertThat(b.protocol.stats().receivedCount()).isEqualTo(QUEUE_CAPACITY);
    assertThat(world.published)
        .hasSizeLessThan(QUEUE_CAPACITY / 4)
        .allMatch(bytes -> bytes.length <= MessageFormat.MAX_BYTES);
  }

  @Test
  void overflowBecomesOneClear() {
    load(b.cache, "other");
    IntStream.rangeClosed(0, QUEUE_CAPACITY).forEach(a.cache::invalidate);
    world.step();
    assertThat(b.cache.asMap()).isEmpty();
    assertThat(a.protocol.stats().overflowCount()).isEqualTo(1);
    assertThat(a.protocol.stats().sentCount()).isEqualTo(1);
  }

  @Test
  void keyWithoutACodecClearsAndWarnsOnceWithoutShowingIt() {
    for (int i = 0; i < 3; i++) {
      load(b.cache, "other");
      a.cache.invalidate(Path.of("private"));
      world.step();
      assertThat(b.cache.asMap()).isEmpty();
    }
    assertThat(a.protocol.stats().keyFailureCount()).isEqualTo(3);
    assertThat(warnings.messages)
        .singleElement()
        .asString()
        .contains("'cache'", "no KeyCodec", Path.of("").getClass().getName())
        .doesNotContain("private");
  }

  @Test
  void codecIsExactWhereItIsKnownAndClearsWhereItIsNot() {
    Instance sender = world.join(SKU);
    Instance knowing = world.join(SKU);
    load(knowing.cache, new Sku("1"), new Sku("2"));
    load(b.cache, new Sku("1"), new Sku("2"));
    sender.cache.invalidate(new Sku("1"));
    world.step();
    assertThat(knowing.cache.asMap()).containsOnlyKeys(new Sku("2"));
    assertThat(b.cache.asMap()).isEmpty();
    assertThat(warnings.messages).isNotEmpty().allMatch(text -> text.contains("named 'sku'"));
  }

  @Test
  void recordsListsAndDatesTravelExactlyWithoutACodec() {
    LocalDate day = LocalDate.of(2026, 1, 1);
    List<Object> written =
        List.of(new Sku("1"), List.of("a", 1), day, new SimpleKey(new Sku("1"), List.of(day)));
    Object[] others = {new Sku("2"), List.of("a", 1L), day.plusDays(1)};
    load(b.cache, written.toArray());
    load(b.cache, others);
    a.cache.invalidateAll(written);
    world.step();
    assertThat(b.cache.asMap()).containsOnlyKeys(others);
    assertThat(warnings.messages).isEmpty();
  }

  @Test
  void keyThatItsOwnerReusesTravelsAsItWasWhenWritten() {
    load(b.cache, List.of(0), List.of(1), List.of(2), new SimpleKey(List.of(0), "x"));
    List<Integer> reused = new ArrayList<>(List.of(0));
    a.cache.invalidate(reused);
    a.cache.invalidate(new SimpleKey(reused, "x"));
    reused.set(0, 1);
    a.cache.asMap().remove(reused);
    reused.set(0, 2);
    world.step();
    assertThat(b.cache.asMap()).containsOnlyKeys(List.of(List.of(2)));
  }

  @Test
  void keysKeepTheirTypes() {
    Object monday = new SimpleKey(DayOfWeek.MONDAY, 1);
    Object mondayLong = new SimpleKey(DayOfWeek.MONDAY, 1L);
    load(b.cache, 1, 1L, "1", monday, mondayLong);
    a.cache.invalidateAll(List.of(1L, mondayLong));
    world.step();
    assertThat(b.cache.asMap()).containsOnlyKeys(1, "1", monday);
  }

  @Test
  void enumKeyBeatsTheLoadOfAnInstanceThatHasNeverHeldOne() {
    var loading = new CompletableFuture<Object>();
    CompletableFuture<Object> result = b.cache.getAsync(DayOfWeek.MONDAY, key -> loading);
    a.cache.invalidate(DayOfWeek.MONDAY);
    world.step();
    loading.complete("old");
    result.join();
    assertThat(b.cache.asMap()).isEmpty();
    assertThat(warnings.messages).isEmpty();
  }

  @Test
  void malformedMessagesAreCountedAndChangeNothing() {
    world.step();
    byte[] damaged = world.published.get(0).clone();
    damaged[10] ^= 1;
    load(b.cache, "key");
    List.of(new byte[0], "hello".getBytes(UTF_8), damaged, new byte[20 << 20])
        .forEach(b.protocol.receiver::onMessage);
    world.run(Simulation.BOUND.multipliedBy(2));
    assertThat(b.protocol.stats().malformedCount()).isEqualTo(4);
    assertThat(b.protocol.stats().peerCount()).isEqualTo(1);
    assertThat(b.cache.asMap()).containsOnlyKeys("key");
    assertThat(warnings.messages).hasSize(1);
  }

  @Test
  void receiverThatFallsTooFarBehindClears() {
    load(b.cache, "key");
    b.receiverStuck = true;
    a.cache.invalidate("key");
    world.step();
    byte[] large = new byte[MessageFormat.MAX_BYTES];
    IntStream.range(0, 300).forEach(i -> b.protocol.receiver.onMessage(large));
    b.receiverStuck = false;
    world.step();
    assertThat(b.cache.asMap()).isEmpty();
    assertThat(b.protocol.stats().receivedCount()).isZero();
  }

  @Test
  void linkingEmptiesAndUnlinkingStillSendsWhatWasWritten() {
    load(a.cache, "held");
    load(b.cache, "before", "after");
    a.cache.invalidate("before");
    assertThat(a.protocol.unlink("cache")).isTrue();
    assertThat(a.protocol.unlink("cache")).isFalse();
    a.cache.invalidate("after");
    world.step();
    assertThat(b.cache.asMap()).containsOnlyKeys("after");

    a.protocol.link("cache", a.cache);
    world.step();
    assertThat(a.cache.asMap()).isEmpty();
    assertThat(b.cache.asMap()).containsOnlyKeys("after");
  }

  @Test
  void nameAndCacheLinkOnlyOnce() {
    assertThatIllegalStateException()
        .isThrownBy(() -> a.protocol.link("cache", Latchkey.newBuilder().build()))
        .withMessageContaining("'cache'");
    assertThatIllegalStateException().isThrownBy(() -> a.protocol.link("again", a.cache));
    assertThat(a.protocol.unlink("again")).isFalse();
  }
}
