package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A compute on a current entry takes no segment, yet its key is locked for all who come by. */
class ThinLockTest extends CacheTest {
  /** Starts a compute of "a", and returns once it is inside {@link #loader}. */
  private Call<String> computing() {
    cache.put("a", "old");
    Call<String> call =
        Call.start(() -> cache.asMap().compute("a", (key, old) -> loader.apply(key)));
    loader.entered();
    assertThat(Invariants.claims(cache)).as("claims").isZero();
    return call;
  }

  static Stream<Consumer<Cache<String, String>>> callsThatWait() {
    return Stream.of(
        cache -> cache.put("a", "other"),
        cache -> cache.invalidate("a"),
        cache -> cache.invalidateAll(List.of("a")),
        cache -> cache.invalidateTag("tag"),
        cache -> cache.replaceAll(Map.of("a", "other")),
        cache -> cache.lock("a").close(),
        cache -> cache.getLatest("a", Wait.forever()),
        cache -> cache.refresh("a", key -> "other").join(),
        cache -> cache.update(List.of("a"), map -> map.put("a", "other")),
        cache -> cache.asMap().merge("a", "er", String::concat),
        cache -> cache.asMap().keySet().removeIf("a"::equals));
  }

  @ParameterizedTest
  @MethodSource("callsThatWait")
  void writersAndLockersWaitForIt(Consumer<Cache<String, String>> call) {
    use(builder -> builder.tags((key, value) -> Set.of("tag")));
    Call<String> compute = computing();
    Call<Object> other = Call.run(() -> call.accept(cache)).blocked();
    assertThat(cache.get("a", HeldLoader::never)).isEqualTo("old");
    loader.release("new");
    assertThat(compute.value()).isEqualTo("new");
    other.value();
    assertThat(cache.getIfPresent("a")).isIn(null, "new", "newer", "other");
  }

  @Test
  void loadOfTheExpiredKeyWaitsForItsResult() {
    use(builder -> builder.expireAfterWrite(MINUTE));
    Call<String> compute = computing();
    ticker.advance(HOUR);
    Call<String> reader = waiting("a");
    loader.release("new");
    assertThat(List.of(compute.value(), reader.value())).containsOnly("new");
  }

  @Test
  void fillOfTheExpiredKeyIsRefused() {
    use(builder -> builder.expireAfterWrite(MINUTE));
    Call<String> compute = computing();
    ticker.advance(HOUR);
    assertThat(cache.policy().beginFill("a").store("filled")).isFalse();
    loader.release("new");
    compute.value();
    assertThat(cache.getIfPresent("a")).isEqualTo("new");
  }

  @Test
  void valueThatIsEvictedMeanwhileIsReportedOnlyAfterTheFunction() {
    useDirect(builder -> builder.maximumSize(10));
    Call<String> compute = computing();
    Policy.Eviction<String, String> eviction = cache.policy().eviction().orElseThrow();
    eviction.setMaximum(0);
    eviction.setMaximum(10);
    assertThat(removals.heard).isEmpty();
    loader.release("new");
    compute.value();
    assertThat(removals.heard).containsExactly("a=old REPLACED");
    assertThat(cache.getIfPresent("a")).isEqualTo("new");
  }

  @Test
  void clearingDoesNotWaitAndBeatsIt() {
    useDirect(builder -> builder);
    Call<String> compute = computing();
    cache.invalidateAll();
    loader.release("new");
    compute.value();
    assertThat(cache.asMap()).isEmpty();
    assertThat(removals.heard).containsExactly("a=old EXPLICIT", "a=new EXPLICIT");
  }

  @Test
  void snapshotTakenMeanwhileKeepsTheOldValue() {
    Call<String> compute = computing();
    try (Snapshot<String, String> snapshot = cache.snapshot()) {
      loader.release("new");
      compute.value();
      assertThat(snapshot).isEqualTo(Map.of("a", "old"));
    }
  }

  @Test
  void anotherTagThatIsInvalidatedAsItBeginsDoesNotBeatIt() {
    AtomicBoolean armed = new AtomicBoolean();
    Ticker invalidating =
        () -> {
          if (armed.getAndSet(false)) {
            cache.invalidateTag("other");
          }
          return 0;
        };
    cache =
        Latchkey.newBuilder()
            .ticker(invalidating)
            .expireAfterWrite(HOUR)
            .tags((String key, String value) -> Set.of(value))
            .build();
    cache.put("a", "old");
    armed.set(true);
    cache.asMap().merge("a", "er", String::concat);
    assertThat(cache.getIfPresent("a")).isEqualTo("older");
  }

  @Test
  void itsHolderMayUseTheKey() {
    cache.put("a", "old");
    cache
        .asMap()
        .compute(
            "a",
            (key, old) -> {
              cache.lock("a").close();
              assertThat(Call.start(() -> cache.lock("a", Wait.atMost(Duration.ZERO))).failure())
                  .isInstanceOf(WaitTimeoutException.class);
              return cache.asMap().merge("a", "er", String::concat) + "!";
            });
    assertThat(cache.getIfPresent("a")).isEqualTo("older!");
  }

  @Test
  void twoThatNeedEachOtherAreACycle() {
    cache.put("b", "old");
    cache.put("a", "old");
    Call<String> first =
        Call.start(
            () ->
                cache
                    .asMap()
                    .compute("a", (key, old) -> cache.asMap().put("b", loader.apply(key))));
    loader.entered();
    assertThatThrownBy(
            () ->
                cache
                    .asMap()
                    .compute(
                        "b",
                        (key, old) -> {
                          loader.release("new");
                          Call.until(() -> cache.stats().waitingCallers() == 1);
                          first.blocked();
                          return cache.asMap().put("a", "never");
                        }))
        .isInstanceOf(LoadCycleException.class);
    first.value();
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "old", "b", "new"));
  }
}
