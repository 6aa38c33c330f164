package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Random calls on an async cache, against a plain map of futures from which those that give nothing
 * are removed. Each future that succeeds has a value of its own, which must be closed exactly once.
 */
@SuppressWarnings({"CollectionUndefinedEquality", "FutureReturnValueIgnored"})
class AsyncModelTest extends AsyncTest {
  private final Map<String, CompletableFuture<String>> model = new HashMap<>();
  private final List<CompletableFuture<String>> unfinished = new ArrayList<>();
  private final List<CompletableFuture<String>> handedOver = new ArrayList<>();
  private final List<String> closed = new ArrayList<>();
  private Random random;
  private int serial;

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4})
  void behavesAsAMapOfFutures(long seed) {
    random = new Random(seed);
    useAsync(builder -> builder.executor(Runnable::run).closer(v -> closed.add((String) v)));
    for (int step = 0; step < 2_000; step++) {
      act("key" + random.nextInt(4));
      model.values().removeIf(future -> future.isDone() && valueOf(future) == null);
      assertThat(describe(async.asMap())).as("step %d", step).isEqualTo(describe(model));
      assertThat(async.asMap()).hasSameSizeAs(model);
      assertThat(cache.asMap().values()).noneMatch(closed::contains);
    }
    List.copyOf(unfinished).forEach(this::finish);
    cache.invalidateAll();
    assertThat(closed.stream().sorted())
        .isEqualTo(
            handedOver.stream()
                .map(AsyncModelTest::valueOf)
                .filter(value -> value != null)
                .sorted()
                .toList());
  }

  private void act(String key) {
    ConcurrentMap<String, CompletableFuture<String>> map = async.asMap();
    CompletableFuture<String> old = model.get(key);
    CompletableFuture<String> guess = model.getOrDefault("key" + random.nextInt(2), source);
    switch (random.nextInt(14)) {
      case 0 -> async.put(key, store(key));
      case 1 -> assertThat(map.put(key, store(key)) == null).isEqualTo(old == null);
      case 2 -> async.get(key, (same, on) -> storeIf(old == null, key)).cancel(false);
      case 3 -> assertThat(map.computeIfAbsent(key, same -> storeIf(old == null, key))).isNotNull();
      case 4 -> map.computeIfPresent(key, (same, present) -> storeIf(old != null, key));
      case 5 -> map.compute(key, (same, present) -> present);
      case 6 -> assertThat(map.remove(key, guess)).isEqualTo(model.remove(key, guess));
      case 7 ->
          assertThat(map.replace(key, guess, guess == old ? store(key) : source))
              .isEqualTo(guess == old);
      case 8 -> assertThat(map.remove(key) == null).isEqualTo(model.remove(key) == null);
      case 9 -> {
        if (random.nextInt(10) == 0) {
          map.clear();
          model.clear();
        }
      }
      default -> {
        if (!unfinished.isEmpty()) {
          finish(unfinished.get(random.nextInt(unfinished.size())));
        }
      }
    }
  }

  private CompletableFuture<String> storeIf(boolean expected, String key) {
    assertThat(expected).as("whether the function should run").isTrue();
    return store(key);
  }

  /** Puts a new future, finished or not, in the model. */
  private CompletableFuture<String> store(String key) {
    CompletableFuture<String> future = new CompletableFuture<>();
    handedOver.add(future);
    unfinished.add(future);
    model.put(key, future);
    if (random.nextInt(3) == 0) {
      finish(future);
    }
    return future;
  }

  private void finish(CompletableFuture<String> future) {
    unfinished.remove(future);
    switch (random.nextInt(8)) {
      case 0 -> future.complete(null);
      case 1 -> future.cancel(false);
      default -> future.complete("value" + serial++);
    }
  }

  private static String valueOf(CompletableFuture<String> future) {
    return future.isCompletedExceptionally() ? null : future.getNow("unfinished");
  }

  private static Map<String, String> describe(Map<String, CompletableFuture<String>> futures) {
    Map<String, String> described = new HashMap<>();
    futures.forEach((key, future) -> described.put(key, valueOf(future)));
    return described;
  }
}
