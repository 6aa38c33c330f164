package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** No write calls the eviction listener, or waits for it, with a key locked. */
class ListenerAndKeyLockTest extends CacheTest {
  static Stream<Named<Consumer<Cache<String, String>>>> appends() {
    return Stream.of(
        named("merge", cache -> cache.asMap().merge("a", "+", String::concat)),
        named("compute", cache -> cache.asMap().compute("a", (key, old) -> old + "+")),
        named(
            "update",
            cache -> cache.update(List.of("b", "a"), map -> map.merge("a", "+", String::concat))));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void listenerThatAComputeSetsOffRunsAfterItAndKeepsItsWrite(boolean ofEvictions) {
    RemovalListener<Object, Object> count =
        (key, value, cause) -> {
          if (key.equals("other")) {
            cache.asMap().merge("a", " listener", String::concat);
          }
        };
    use(
        builder ->
            (ofEvictions ? builder.evictionListener(count) : builder.removalListener(count))
                .executor(Runnable::run)
                .maximumWeight(10)
                .weigher((key, value) -> key.equals("a") ? 1 : 11));
    cache.put("a", "first");

    cache
        .asMap()
        .compute(
            "a",
            (key, old) -> {
              cache.put("other", "too heavy");
              return old + " compute";
            });

    assertThat(cache.getIfPresent("a")).isEqualTo("first compute listener");
  }

  @Test
  void removalByComputeWaitsForTheListenerAndRemovesWhatThatStores() {
    AtomicReference<Call<Object>> remover = new AtomicReference<>();
    Runnable invalidate = () -> cache.asMap().compute("a", (key, old) -> null);
    use(
        builder ->
            builder
                .expireAfterWrite(MINUTE)
                .evictionListener(
                    (key, value, cause) -> {
                      remover.set(Call.run(invalidate).blocked());
                      cache.put("a", "saved");
                    }));
    cache.put("a", "1");
    ticker.advance(MINUTE);

    cache.cleanUp();
    remover.get().value();

    assertThat(cache.getIfPresent("a")).isNull();
  }

  @Test
  void computeSeesWhatTheListenerMakesOfAValueThatWasKeptForOutages() {
    use(
        builder ->
            builder
                .expireAfterWrite(MINUTE)
                .staleIfError(HOUR)
                .evictionListener((key, value, cause) -> cache.put("a", "saved")));
    cache.put("a", "1");
    ticker.advance(MINUTE);

    assertThat(cache.asMap().merge("a", "+", String::concat)).isEqualTo("saved+");
  }

  @Test
  void listenerThatAsksForTheSizeDoesNotNestASweepForEachShare() {
    int[] depth = new int[2];
    use(
        builder ->
            builder
                .expireAfterWrite(MINUTE)
                .evictionListener(
                    (key, value, cause) -> {
                      depth[1] = Math.max(depth[1], ++depth[0]);
                      var unused = cache.asMap().size();
                      depth[0]--;
                    }));
    for (int key = 0; key < 10_000; key++) {
      cache.put("" + key, "1");
    }
    ticker.advance(MINUTE);

    cache.cleanUp();

    assertThat(depth[1]).as("deepest nesting").isBetween(1, 2);
    assertThat(cache.estimatedSize()).isZero();
  }

  private boolean isFree(String key) {
    return Call.start(
            () -> {
              try (Guard guard = cache.lock(key, Wait.atMost(Duration.ZERO))) {
                return true;
              } catch (WaitTimeoutException held) {
                return false;
              }
            })
        .value();
  }

  @ParameterizedTest
  @MethodSource("appends")
  void listenerMayStoreItsKeyAgainWhileAWriterWaitsForIt(Consumer<Cache<String, String>> append) {
    AtomicReference<Call<Object>> writer = new AtomicReference<>();
    use(
        builder ->
            builder
                .expireAfterWrite(MINUTE)
                .evictionListener(
                    (key, value, cause) -> {
                      writer.set(Call.run(() -> append.accept(cache)).blocked());
                      cache.put("a", "kept");
                    }));
    cache.put("a", "1");
    ticker.advance(MINUTE);

    cache.cleanUp();
    writer.get().value();

    assertThat(cache.getIfPresent("a")).isEqualTo("kept+");
  }

  @ParameterizedTest
  @MethodSource("appends")
  void writerThatFindsItsKeyExpiredUnlocksItForTheListener(Consumer<Cache<String, String>> append) {
    List<Boolean> free = new ArrayList<>();
    use(
        builder ->
            builder
                .expireAfterWrite(MINUTE)
                .evictionListener((key, value, cause) -> free.add(isFree("a") && isFree("b"))));
    cache.put("a", "1");
    ticker.advance(MINUTE);

    append.accept(cache);

    assertThat(free).containsExactly(true);
  }

  @Test
  void putThatHadToWaitForItsKeyUnlocksItBeforeItCallsTheListener() {
    List<Boolean> free = new ArrayList<>();
    use(
        builder ->
            builder.maximumSize(1).evictionListener((key, value, cause) -> free.add(isFree("a"))));
    cache.put("b", "1");

    Call<Object> put;
    try (Guard guard = cache.lock("a")) {
      put = Call.run(() -> cache.put("a", "2")).blocked();
    }
    put.value();

    assertThat(free).containsExactly(true);
  }

  /** All collide, and a comparison can run an action, which places it inside a write. */
  private record Key(int id, AtomicReference<Runnable> onComparison) {
    @Override
    public int hashCode() {
      return 0;
    }

    @Override
    public boolean equals(Object other) {
      Runnable action = onComparison.getAndSet(null);
      if (action != null) {
        action.run();
      }
      return other instanceof Key key && key.id == id;
    }
  }

  @Test
  void valueThatIsCollectedDuringAPutIsReportedBeforeItsSuccessorIsStored() {
    AtomicReference<Runnable> onComparison = new AtomicReference<>();
    Key key = new Key(1, onComparison);
    List<Object> seen = new ArrayList<>();
    AtomicReference<Cache<Key, Object>> weak = new AtomicReference<>();
    weak.set(
        builder()
            .weakValues()
            .maximumWeight(9)
            .weigher((same, value) -> value instanceof String ? 1 : 0)
            .evictionListener((same, value, cause) -> seen.add(weak.get().getIfPresent(key)))
            .build());
    AtomicReference<Object> value = new AtomicReference<>(new Object());
    weak.get().put(key, value.get());

    // The put takes the segment for its new weight, and meets this claim after its own entry.
    try (Guard guard = weak.get().lock(new Key(2, onComparison))) {
      onComparison.set(() -> assertCollected(new WeakReference<>(value.getAndSet(null))));
      weak.get().put(key, "next");
    }

    assertThat(seen).containsExactly((Object) null);
    assertThat(weak.get().getIfPresent(key)).isEqualTo("next");
    Invariants.check(weak.get());
  }
}
