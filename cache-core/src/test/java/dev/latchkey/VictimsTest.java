package dev.latchkey;

import static dev.latchkey.testing.Call.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.Logs;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Which entries a whole cache gives up, and which thread does that. */
class VictimsTest extends CacheTest {
  private static final CompletableFuture<Integer> GONE =
      CompletableFuture.failedFuture(new IllegalStateException("gone"));

  private static int present(Cache<Integer, Integer> cache, int from, int to) {
    return (int) IntStream.range(from, to).filter(cache.asMap()::containsKey).count();
  }

  /** A value is its own weight. */
  private Latchkey<Integer, Integer> weighted(long maximum) {
    return builder().maximumWeight(maximum).weigher((Integer key, Integer value) -> value);
  }

  static Stream<Named<BiFunction<Cache<Integer, Integer>, Integer, Integer>>> reads() {
    return Stream.of(
        named("getIfPresent", Cache::getIfPresent),
        named("getAllPresent", (cache, key) -> cache.getAllPresent(List.of(key)).get(key)),
        named("the map's get", (cache, key) -> cache.asMap().get(key)),
        named("a load that finds nothing", (cache, key) -> cache.get(key, same -> null)),
        named(
            "a load that fails",
            (cache, key) ->
                cache.getAsync(key, same -> GONE).exceptionally(failure -> null).join()));
  }

  @ParameterizedTest
  @MethodSource("reads")
  void missesTeachTheCacheToKeepWhatIsPutOnceAndReadLater(
      BiFunction<Cache<Integer, Integer>, Integer, Integer> read) {
    Cache<Integer, Integer> results = builder().maximumSize(500).build();
    int found = 0;

    for (int id = 0; id < 30_000; id++) {
      results.put(id, id);
      found += read.apply(results, id - 80) != null && id >= 20_000 ? 1 : 0;
    }

    assertThat(found).isGreaterThan(5_000);
  }

  @Test
  void heavyStrangerDoesNotFlushTheHotEntries() {
    Cache<Integer, Integer> pages = weighted(50_000).build();
    for (int i = 0; i < 40_000; i++) {
      pages.get(i % 10 == 9 ? -i : i * 7 % 4_001, key -> 10);
    }
    int before = present(pages, 0, 4_001);

    pages.put(5_000, 30_000);

    assertThat(before).isGreaterThan(3_500);
    assertThat(present(pages, 0, 4_001)).isGreaterThan(before - 200);
    Invariants.check(pages);
  }

  @Test
  void expiredEntriesMakeRoomForAHeavyOneHoweverHotTheyWere() {
    Cache<Integer, Integer> pages = weighted(10_000).expireAfterWrite(HOUR).build();
    IntStream.range(0, 27_000).forEach(i -> pages.get(i % 9_000, key -> 1));
    ticker.advance(MINUTE);
    IntStream.range(9_000, 10_000).forEach(key -> pages.put(key, 1));
    ticker.advance(HOUR.minus(MINUTE));

    pages.put(10_000, 8_000);

    assertThat(present(pages, 9_000, 10_001)).isEqualTo(1_001);
    Invariants.check(pages);
  }

  @Test
  void rememberedFailuresDisplaceNoStaleValue() {
    use(
        builder ->
            builder
                .maximumSize(50)
                .expireAfterWrite(MINUTE)
                .staleIfError(HOUR)
                .retryBackoff(MINUTE, HOUR));
    IntStream.range(0, 50).forEach(i -> cache.put("" + i, "stale"));
    ticker.advance(MINUTE);

    try (Logs logs = new Logs()) {
      IntStream.range(0, 6_000)
          .forEach(
              i ->
                  assertThatThrownBy(() -> cache.get("cold" + i / 3, this::fail)).isSameAs(outage));
      IntStream.range(0, 50)
          .forEach(i -> assertThat(cache.get("" + i, this::fail)).isEqualTo("stale"));
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {10_000, 2_000})
  void shrinkingKeepsTheHottestEntries(int maximum) {
    Cache<Integer, Integer> pages = builder().maximumSize(20_000).build();
    for (int i = 0; i < 40_000; i++) {
      pages.get(1_000 + i, key -> key);
      pages.get(i % 500, key -> key);
    }

    pages.policy().eviction().orElseThrow().setMaximum(maximum);

    assertThat(pages.estimatedSize()).isEqualTo(maximum);
    assertThat(present(pages, 0, 500)).isGreaterThanOrEqualTo(490);
    Invariants.check(pages);
  }

  @Test
  void shrinkingIsNotLeftToAWriterThatComesBy() {
    Map<Thread, Integer> evictions = new ConcurrentHashMap<>();
    Cache<Integer, Integer> pages =
        builder()
            .maximumSize(20_000)
            .evictionListener(
                (key, value, cause) -> evictions.merge(Thread.currentThread(), 1, Integer::sum))
            .build();
    IntStream.range(0, 20_000).forEach(key -> pages.put(key, key));
    AtomicBoolean stop = new AtomicBoolean();
    AtomicInteger puts = new AtomicInteger();
    Call<Object> writer =
        Call.run(
            () -> {
              while (!stop.get()) {
                pages.put(-puts.incrementAndGet(), 0);
              }
            });
    until(() -> puts.get() > 0);

    pages.policy().eviction().orElseThrow().setMaximum(100);
    stop.set(true);
    writer.value();

    assertThat(pages.estimatedSize()).isEqualTo(100);
    assertThat(evictions.getOrDefault(writer.thread, 0)).isLessThanOrEqualTo(puts.get());
  }
}
