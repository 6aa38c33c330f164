package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.Heap;
import dev.latchkey.testing.Resource;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** A value that one call moves between keys stays open. */
class MovedValueTest extends CacheTest {
  private final Resource one = new Resource();
  private final Resource two = new Resource();

  private Cache<String, Resource> pair(UnaryOperator<Latchkey<Object, Resource>> settings) {
    Cache<String, Resource> pair =
        settings.apply(Resource.tracked(builder().executor(Runnable::run))).build();
    pair.put("a", one);
    pair.put("b", two);
    return pair;
  }

  @Test
  void updateThatSwapsValuesClosesNeitherWhileTheListenerIsRunning() {
    Cache<String, Resource> pair = Resource.tracked(builder()).build();
    pair.putAll(Map.of("a", one, "b", two));

    for (int swap = 0; swap < 2_000; swap++) {
      pair.update(List.of("a", "b"), map -> map.put("a", map.put("b", map.get("a"))));
    }
    assertThat(one.isClosed() || two.isClosed()).isFalse();

    pair.invalidateAll();
    Call.until(() -> one.events().size() + two.events().size() == 2 * 2_002);
    assertThat(one.events()).containsOnlyOnce("closed").endsWith("closed");
    assertThat(two.events()).containsOnlyOnce("closed").endsWith("closed");
  }

  @Test
  void putAllThatSwapsValuesClosesNeither() {
    Cache<String, Resource> pair = pair(builder -> builder);

    pair.putAll(Map.of("a", two, "b", one));

    assertThat(one.events()).containsExactly("REPLACED");
    assertThat(two.events()).containsExactly("REPLACED");
  }

  @Test
  void replaceAllThatMovesAValueToWhereItIsTooHeavyClosesItOnce() {
    Cache<String, Resource> pair =
        pair(
            builder ->
                builder.maximumWeight(5).weigher((key, value) -> key.equals("heavy") ? 6 : 1));

    pair.replaceAll(Map.of("heavy", one, "a", two));

    assertThat(one.events())
        .containsExactlyInAnyOrder("REPLACED", "SIZE", "closed")
        .endsWith("closed");
    assertThat(two.events()).containsExactly("EXPLICIT");
  }

  @Test
  void replaceAllThatFailsClosesNoneOfItsValues() {
    Cache<String, Resource> pair =
        pair(
            builder ->
                builder.maximumWeight(5).weigher((key, value) -> key.equals("bad") ? -1 : 1));
    Resource offered = new Resource();

    assertThatThrownBy(() -> pair.replaceAll(Map.of("bad", offered, "b", one)))
        .isInstanceOf(IllegalArgumentException.class);
    pair.invalidateAll();

    assertThat(offered.events()).isEmpty();
    assertThat(one.events()).containsExactly("EXPLICIT", "closed");
  }

  @Test
  void closerKeepsNoMemoryForValuesThatHaveGone() {
    Cache<Integer, Object> many = builder().closer(value -> {}).executor(Runnable::run).build();

    long kept =
        Heap.keptBy(
            () -> {
              IntStream.range(0, 400_000).forEach(key -> many.put(key, new Object()));
              many.invalidateAll();
            });

    assertThat(kept).isLessThan(1 << 20);
    assertThat(many.asMap()).isEmpty();
  }
}
