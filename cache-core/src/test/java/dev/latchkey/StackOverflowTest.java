package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.testing.Call;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A call that runs out of stack, at whatever depth, leaves the cache as usable as it was. */
class StackOverflowTest extends CacheTest {
  static Stream<Named<Consumer<Cache<String, String>>>> calls() {
    return Stream.of(
        named("overwrite", cache -> cache.put("a", "2")),
        named("load", cache -> cache.get("new", key -> "2")),
        named("insert", cache -> cache.put("new", "2")),
        named("invalidate", cache -> cache.invalidate("a")),
        named("merge", cache -> cache.asMap().merge("a", "2", (old, given) -> given)),
        named("computeIfAbsent", cache -> cache.asMap().computeIfAbsent("new", key -> "2")),
        named("update", cache -> cache.update(List.of("a", "new"), map -> map.put("new", "2"))),
        named("lock", cache -> cache.lock("a").close()),
        named("lockAll", cache -> cache.lockAll(List.of("a", "b")).close()),
        named("invalidateTag", cache -> cache.invalidateTag("tag")),
        named("invalidateAll", Cache::invalidateAll),
        named("replaceAll", cache -> cache.replaceAll(Map.of("a", "2"))),
        named("snapshot", cache -> cache.snapshot().close()),
        named("iteration", cache -> List.copyOf(cache.asMap().keySet())),
        named("setMaximum", cache -> cache.policy().eviction().orElseThrow().setMaximum(1)),
        named("cleanUp", Cache::cleanUp));
  }

  private void fill() {
    useDirect(
        builder ->
            builder.maximumSize(2).expireAfterWrite(HOUR).tags((key, value) -> Set.of("tag")));
    cache.putAll(Map.of("a", "1", "b", "1"));
  }

  @ParameterizedTest
  @MethodSource("calls")
  void callThatIsRetriedOneFrameHigherEachTimeLeavesNothingHeld(
      Consumer<Cache<String, String>> call) throws InterruptedException {
    fill();
    call.accept(cache); // A class that fails to initialise is lost for good, in any program.
    fill();
    AtomicBoolean returned = new AtomicBoolean();
    Runnable dive =
        () -> {
          dive(call);
          returned.set(true);
        };
    Thread diver = new Thread(null, dive, "diver", 256 << 10);
    diver.setDaemon(true);

    diver.start();
    diver.join();

    assertThat(returned).isTrue();
    Call.run(() -> cache.replaceAll(Map.of("a", "3"))).value();
    assertThat(cache.asMap()).isEqualTo(Map.of("a", "3"));
  }

  @SuppressWarnings("InfiniteRecursion")
  private void dive(Consumer<Cache<String, String>> call) {
    try {
      dive(call);
    } catch (StackOverflowError full) {
      call.accept(cache);
    }
  }
}
