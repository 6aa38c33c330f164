package dev.latchkey;

import static dev.latchkey.testing.Call.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.lock.Guard;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.ManualExecutor;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The order in which the listener hears of removals, and listeners that misbehave. */
class RemovalListenerTest extends CacheTest {
  private static final int WRITERS = 4;
  private static final int WRITES = 1_000;

  @Test
  void oneKeysRemovalsArriveInOrderOnAnyExecutor() {
    ExecutorService pool = Executors.newFixedThreadPool(4);
    try {
      assertInOrder(builder());
      assertInOrder(builder().executor(pool));
      assertInOrder(builder().executor(Runnable::run));
      assertInOrder(builder().executor(this::fail));
    } finally {
      pool.shutdown();
    }
  }

  private static void assertInOrder(Latchkey<Object, Object> builder) {
    Queue<Object> heard = new ConcurrentLinkedQueue<>();
    Cache<String, Integer> counter =
        builder.removalListener((key, value, cause) -> heard.add(value)).build();
    counter.put("a", 0);
    List<Runnable> increments =
        List.of(
            () -> counter.asMap().merge("a", 1, Integer::sum),
            () -> counter.update(List.of("a"), map -> map.merge("a", 1, Integer::sum)),
            () -> {
              try (Guard guard = counter.lock("a")) {
                counter.put("a", counter.getIfPresent("a") + 1);
              }
            },
            () -> {
              for (Integer seen = -1; !counter.asMap().replace("a", seen, seen + 1); ) {
                seen = counter.getIfPresent("a");
              }
            });

    increments.stream()
        .map(increment -> Call.run(() -> IntStream.range(0, WRITES).forEach(i -> increment.run())))
        .toList()
        .forEach(Call::value);

    until(() -> heard.size() == WRITERS * WRITES);
    assertThat(List.copyOf(heard)).isEqualTo(IntStream.range(0, WRITERS * WRITES).boxed().toList());
  }

  @Test
  void orderHoldsAcrossAClearingAndWhateverOrderTheExecutorChooses() {
    ManualExecutor executor = new ManualExecutor();
    use(builder -> builder.executor(executor).removalListener(removals));
    cache.put("a", "1");
    cache.put("a", "2");
    cache.invalidateAll();
    cache.put("a", "3");
    cache.replaceAll(Map.of("a", "4"));
    cache.invalidate("a");

    List<Runnable> tasks = new ArrayList<>(executor.tasks);
    Collections.reverse(tasks);
    tasks.forEach(Runnable::run);

    assertThat(removals.heard)
        .containsExactly("a=1 REPLACED", "a=2 EXPLICIT", "a=3 REPLACED", "a=4 EXPLICIT");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void listenerThatPutsEveryVictimBackLeavesAUsableCache(boolean asEvictionListener)
      throws InterruptedException {
    AtomicBoolean putsBack = new AtomicBoolean();
    RemovalListener<Object, Object> listener =
        (key, value, cause) -> {
          if (putsBack.get()) {
            cache.put((String) key, "back");
          }
        };

    try (Logs logs = new Logs()) {
      for (int padding = 0; padding < 12; padding++) {
        use(
            builder ->
                (asEvictionListener
                        ? builder.evictionListener(listener)
                        : builder.removalListener(listener))
                    .maximumSize(20)
                    .executor(Runnable::run));
        IntStream.range(0, 40).forEach(i -> cache.put("" + i, "1"));
        int frames = 3 * padding;
        Thread writer = new Thread(null, () -> putFromDepth(frames), "writer", 256 << 10);

        putsBack.set(true);
        writer.start();
        writer.join();
        putsBack.set(false);

        IntStream.range(0, 100).forEach(i -> cache.put("" + i, "2"));
        assertThat(cache.asMap()).hasSize(20);
        Invariants.check(cache);
      }
      assertThat(logs.matching(StackOverflowError.class::isInstance)).isNotEmpty();
    }
  }

  private void putFromDepth(int frames) {
    if (frames == 0) {
      cache.put("one more", "1");
    } else {
      putFromDepth(frames - 1);
    }
  }
}
