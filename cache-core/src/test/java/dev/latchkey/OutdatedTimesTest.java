package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.testing.Call;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A write does not store times that it worked out before somebody changed what they rest on. */
class OutdatedTimesTest extends CacheTest {
  /** Runs once, in the middle of the next write. */
  private final AtomicReference<Runnable> meanwhile = new AtomicReference<>();

  static Stream<Named<Consumer<Cache<String, String>>>> writes() {
    return Stream.of(
        named("put", cache -> cache.put("a", "2")),
        named("replace", cache -> cache.asMap().replace("a", "2")),
        named("compute", cache -> cache.asMap().compute("a", (key, old) -> "2")),
        named("update", cache -> cache.update(List.of("a"), map -> map.put("a", "2"))));
  }

  private void interfere() {
    Runnable action = meanwhile.getAndSet(null);
    if (action != null) {
      Call.run(action).value();
    }
  }

  private void useExpiryThatKeepsTheDeadline(Runnable onUpdate) {
    cache =
        builder()
            .expireAfter(
                new Expiry<String, String>() {
                  @Override
                  public long expireAfterCreate(String key, String value, long now) {
                    return HOUR.toNanos();
                  }

                  @Override
                  public long expireAfterUpdate(String key, String value, long now, long left) {
                    onUpdate.run();
                    return left;
                  }

                  @Override
                  public long expireAfterRead(String key, String value, long now, long left) {
                    return left + 1;
                  }
                })
            .build();
    cache.put("a", "1");
  }

  @ParameterizedTest
  @MethodSource("writes")
  void writeKeepsADeadlineThatIsSetWhileItAsksTheExpiry(Consumer<Cache<String, String>> write) {
    for (Duration set : List.of(MINUTE, HOUR.multipliedBy(2))) {
      useExpiryThatKeepsTheDeadline(this::interfere);
      Policy.VarExpiration<String, String> times = cache.policy().expireVariably().orElseThrow();
      meanwhile.set(() -> times.setExpiresAfter("a", set));

      write.accept(cache);

      assertThat(times.getExpiresAfter("a")).contains(set);
      assertThat(cache.policy().getIfPresentQuietly("a")).isEqualTo("2");
    }
  }

  @ParameterizedTest
  @MethodSource("writes")
  void readsThatKeepProlongingAnEntryDoNotStarveItsWriter(Consumer<Cache<String, String>> write) {
    useExpiryThatKeepsTheDeadline(() -> Call.start(() -> cache.getIfPresent("a")).value());

    write.accept(cache);

    assertThat(cache.getIfPresent("a")).isEqualTo("2");
  }

  @ParameterizedTest
  @MethodSource("writes")
  void writeTakesAFixedLifetimeThatIsChangedWhileItRuns(Consumer<Cache<String, String>> write) {
    use(
        builder ->
            builder
                .expireAfterWrite(HOUR)
                .refreshAfter(
                    (key, value) -> {
                      interfere();
                      return HOUR;
                    }));
    cache.put("a", "1");
    meanwhile.set(() -> cache.policy().expireAfterWrite().orElseThrow().setExpiresAfter(MINUTE));

    write.accept(cache);
    assertThat(cache.getIfPresent("a")).isEqualTo("2");
    ticker.advance(MINUTE);

    assertThat(cache.getIfPresent("a")).isNull();
  }
}
