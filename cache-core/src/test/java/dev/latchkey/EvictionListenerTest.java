package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.until;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.Removals;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The eviction listener has returned before its key is used again, and delays no other key. */
class EvictionListenerTest extends CacheTest {
  private final Removals evictions = new Removals();

  static Stream<Named<BiConsumer<Cache<String, String>, Supplier<String>>>> uses() {
    return Stream.of(
        named("get", (cache, source) -> cache.get("a", key -> source.get())),
        named(
            "bounded get",
            (cache, source) -> cache.get("a", key -> source.get(), Wait.atMost(HOUR))),
        named(
            "getAll",
            (cache, source) -> cache.getAll(List.of("a"), keys -> Map.of("a", source.get()))),
        named(
            "getAsync",
            (cache, source) -> await(cache.getAsync("a", key -> completedFuture(source.get())))),
        named("refresh", (cache, source) -> await(cache.refresh("a", key -> source.get()))),
        named("compute", (cache, source) -> cache.asMap().compute("a", (key, old) -> source.get())),
        named(
            "computeIfAbsent",
            (cache, source) -> cache.asMap().computeIfAbsent("a", key -> source.get())),
        named(
            "update",
            (cache, source) -> cache.update(List.of("a"), map -> map.put("a", source.get()))),
        named("put", (cache, source) -> cache.put("a", "saved")),
        named("putIfAbsent", (cache, source) -> cache.asMap().putIfAbsent("a", "saved")),
        named("replaceAll", (cache, source) -> cache.replaceAll(Map.of("a", "saved"))));
  }

  private volatile String database = "unsaved";

  /** Starts to evict "a", with a listener that saves it when {@link #loader} is released. */
  private Call<Object> evicting() {
    use(
        builder ->
            builder
                .maximumSize(9)
                .evictionListener(
                    (key, value, cause) -> {
                      if (value.equals("old")) {
                        database = loader.apply(key);
                      }
                    }));
    cache.put("a", "old");
    Policy.Eviction<String, String> bound = cache.policy().eviction().orElseThrow();
    Call<Object> eviction = Call.run(() -> bound.setMaximum(0));
    assertThat(loader.entered()).isSameAs(eviction.thread);
    bound.setMaximum(9);
    return eviction;
  }

  @ParameterizedTest
  @MethodSource("uses")
  void keyWaitsForTheListener(BiConsumer<Cache<String, String>, Supplier<String>> use) {
    Call<Object> eviction = evicting();

    Call<Object> user = Call.run(() -> use.accept(cache, () -> database)).blocked();
    assertThat(cache.getIfPresent("a")).isNull();
    loader.release("saved");

    user.value();
    eviction.value();
    assertThat(cache.getIfPresent("a")).isEqualTo("saved");
  }

  @ParameterizedTest
  @MethodSource("uses")
  void expiredValueIsHeardOfBeforeItsKeyIsUsedAgain(
      BiConsumer<Cache<String, String>, Supplier<String>> use) {
    use(
        builder ->
            builder
                .expireAfterWrite(MINUTE)
                .evictionListener(
                    (key, value, cause) -> {
                      evictions.onRemoval(
                          key, value + "/" + cache.policy().getIfPresentQuietly("a"), cause);
                      database = "saved";
                    }));
    cache.put("a", "old");
    ticker.advance(MINUTE);

    use.accept(cache, () -> database);

    assertThat(evictions.heard).containsExactly("a=old/null EXPIRED");
    assertThat(cache.getIfPresent("a")).isEqualTo("saved");
  }

  @Test
  void otherKeysAndTheWholeCacheGoOnMeanwhile() {
    Call<Object> eviction = evicting();

    IntStream.range(0, 100).forEach(i -> cache.get("key" + i, key -> "1"));
    cache.snapshot().close();
    cache.invalidate("a");
    cache.invalidateAll();
    cache.replaceAll(Map.of("b", "1"));
    assertThat(cache.policy().beginFill("a").store("fill")).isFalse();
    assertThatThrownBy(() -> cache.put("a", "new", Wait.atMost(Duration.ofMillis(1))))
        .isInstanceOf(WaitTimeoutException.class);

    loader.release("saved");
    eviction.value();
    assertThat(cache.asMap()).isEqualTo(Map.of("b", "1"));
  }

  @Test
  void hearsOnlyOfEvictionsAndTheRemovalListenerOfAll() {
    useDirect(
        builder ->
            builder
                .maximumWeight(9)
                .weigher((key, value) -> value.equals("heavy") ? 10 : 1)
                .expireAfterWrite(MINUTE)
                .evictionListener(
                    (key, value, cause) -> removals.onRemoval(key, "evicted " + value, cause)));

    cache.put("a", "1");
    cache.put("a", "2");
    cache.invalidate("a");
    cache.put("b", "heavy");
    cache.put("c", "3");
    ticker.advance(MINUTE);
    cache.invalidateAll();

    assertThat(removals.heard)
        .containsExactly(
            "a=1 REPLACED",
            "a=2 EXPLICIT",
            "b=evicted heavy SIZE",
            "b=heavy SIZE",
            "c=evicted 3 EXPIRED",
            "c=3 EXPIRED");
  }

  @Test
  void mayStoreOrLoadItsOwnKey() {
    use(
        builder ->
            builder
                .expireAfterWrite(MINUTE)
                .evictionListener(
                    (key, value, cause) -> {
                      if (key.equals("a")) {
                        cache.put("a", "put back");
                      } else {
                        cache.get((String) key, same -> "loaded");
                      }
                    }));
    cache.putAll(Map.of("a", "1", "b", "2"));
    ticker.advance(MINUTE);

    cache.cleanUp();

    assertThat(cache.asMap()).isEqualTo(Map.of("a", "put back", "b", "loaded"));
  }

  @Test
  void listenersThatNeedEachOthersKeysDoNotDeadlock() {
    AtomicInteger inside = new AtomicInteger();
    use(
        builder ->
            builder
                .maximumWeight(9)
                .weigher((key, value) -> value.equals("heavy") ? 10 : 1)
                .evictionListener(
                    (key, value, cause) -> {
                      inside.incrementAndGet();
                      until(() -> inside.get() == 2);
                      cache.put(key.equals("a") ? "b" : "a", "light");
                    }));

    try (Logs logs = new Logs()) {
      Stream.of("a", "b")
          .map(key -> Call.run(() -> cache.put(key, "heavy")))
          .toList()
          .forEach(Call::value);

      assertThat(logs.matching(LoadCycleException.class::isInstance)).isNotEmpty();
    }
  }

  @Test
  void whatItThrowsIsLoggedAndFreesTheKey() {
    useDirect(
        builder ->
            builder.expireAfterWrite(MINUTE).evictionListener((key, value, cause) -> fail(key)));
    cache.put("a", "1");
    ticker.advance(MINUTE);

    try (Logs logs = new Logs()) {
      assertThat(cache.get("a", key -> "2")).isEqualTo("2");
      assertThat(logs.about(outage)).containsExactly("The eviction listener threw");
    }
    assertThat(removals.heard).containsExactly("a=1 EXPIRED");
  }

  @Test
  void asyncLoaderOfAnExpiredKeyStillRunsOnItsCallersThread() {
    use(builder -> builder.expireAfterWrite(MINUTE).evictionListener(evictions));
    cache.put("a", "old");
    ticker.advance(MINUTE);

    CompletableFuture<String> future =
        cache.getAsync("a", key -> completedFuture(Thread.currentThread().getName()));

    assertThat(future).isCompletedWithValue(Thread.currentThread().getName());
  }
}
