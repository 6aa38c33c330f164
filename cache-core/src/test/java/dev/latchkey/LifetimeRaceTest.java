package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.HeldLoader;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A lifetime belongs to the value that it was worked out for. The expiry runs between a call's look
 * at the entry and its change of the deadline, so a write from inside it always hits that gap.
 */
class LifetimeRaceTest extends CacheTest {
  private final AtomicReference<Runnable> rival = new AtomicReference<>();

  static Stream<Named<Consumer<Cache<String, String>>>> writes() {
    return Stream.of(
        named("put", cache -> cache.put("a", "new")),
        named("replace", cache -> cache.asMap().replace("a", "old", "new")),
        named("compute", cache -> cache.asMap().compute("a", (key, old) -> "new")),
        named("update", cache -> cache.update(List.of("a"), map -> map.put("a", "new"))),
        named("refresh", cache -> await(cache.refresh("a", key -> "new"))),
        named("replaceAll", cache -> cache.replaceAll(Map.of("a", "new"))),
        named(
            "put with a lifetime",
            cache -> cache.policy().expireVariably().orElseThrow().put("a", "new", MINUTE)),
        named(
            "invalidate and load",
            cache -> {
              cache.invalidate("a");
              cache.get("a", key -> "new");
            }));
  }

  @ParameterizedTest
  @MethodSource("writes")
  void readOfTheOldValueDoesNotProlongTheNewOne(Consumer<Cache<String, String>> write) {
    race(HOUR, write, () -> cache.getIfPresent("a"));
    race(HOUR, write, () -> cache.get("a", HeldLoader::never));
  }

  @ParameterizedTest
  @MethodSource("writes")
  void readOfTheOldValueDoesNotCutTheNewOneShort(Consumer<Cache<String, String>> write) {
    race(Duration.ofSeconds(1), write, () -> cache.getIfPresent("a"));
    race(Duration.ofSeconds(1), write, () -> cache.get("a", HeldLoader::never));
  }

  /** While a key is claimed, a read moves its deadline by another path. */
  @Test
  void readOfAKeyThatIsInUseDoesNotProlongTheNewValueEither() {
    List<Policy.Fill<String>> open = new ArrayList<>();
    race(
        HOUR,
        same -> {
          same.put("a", "new");
          open.add(same.policy().beginFill("a"));
        },
        () -> cache.getIfPresent("a"));
    open.forEach(Policy.Fill::abandon);
  }

  @Test
  void writeThatKeepsTheTimeLeftKeepsThatOfTheValueItReallyReplaces() {
    useExpiry(HOUR);
    cache.policy().expireVariably().orElseThrow().put("a", "old", HOUR);
    rival.set(() -> cache.policy().expireVariably().orElseThrow().put("a", "between", MINUTE));

    cache.put("a", "new");

    assertNewValueLivesAMinute();
  }

  /** Both values get the same deadline, so that only the value itself shows the write. */
  private void race(
      Duration afterRead, Consumer<Cache<String, String>> write, Supplier<String> read) {
    useExpiry(afterRead);
    cache.put("a", "old");
    rival.set(() -> write.accept(cache));

    assertThat(read.get()).isEqualTo("old");

    assertNewValueLivesAMinute();
  }

  private void assertNewValueLivesAMinute() {
    assertThat(rival.get()).as("the write that has not run").isNull();
    ticker.advance(MINUTE.minusNanos(1));
    assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("new");
    ticker.advance(Duration.ofNanos(1));
    assertThat(cache.policy().getIfPresentQuietly("a")).isNull();
  }

  private void useExpiry(Duration afterRead) {
    cache =
        builder()
            .expireAfter(
                new Expiry<String, String>() {
                  @Override
                  public long expireAfterCreate(String key, String value, long now) {
                    return MINUTE.toNanos();
                  }

                  @Override
                  public long expireAfterUpdate(String key, String value, long now, long left) {
                    letRivalIn();
                    return left;
                  }

                  @Override
                  public long expireAfterRead(String key, String value, long now, long left) {
                    letRivalIn();
                    return value.equals("old") ? afterRead.toNanos() : left;
                  }
                })
            .build();
  }

  private void letRivalIn() {
    Runnable write = rival.getAndSet(null);
    if (write != null) {
      Call.run(write).value();
    }
  }
}
