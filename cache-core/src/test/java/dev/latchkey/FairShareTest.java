package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import dev.latchkey.testing.Call;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One caller neither pays for everybody nor waits for ever, and what is waiting stays bounded. */
class FairShareTest extends CacheTest {
  private final AtomicInteger heard = new AtomicInteger();

  /** Its executor never runs anything, so each call of the listener is some writer's. */
  private Latchkey<Object, Object> stalled() {
    return builder()
        .executor(task -> {})
        .removalListener((key, value, cause) -> heard.incrementAndGet());
  }

  @Test
  void putDeliversAShareOfABacklogThatAClearingHasLeft() {
    int size = 100_000;
    CompletableFuture<Object> resume = new CompletableFuture<>();
    Cache<Integer, Integer> numbers = stalled().build();
    IntStream.range(0, size).forEach(key -> numbers.put(key, key));
    Call<Object> clearing;
    try (Link<Integer> link = numbers.policy().link(new PausingLink(resume))) {
      clearing = Call.run(numbers::invalidateAll).blocked();
      int most = 0;
      for (int value = 0; value < 1_000; value++) {
        int before = heard.get();
        numbers.put(-1, value);
        most = Math.max(most, heard.get() - before);
      }
      assertThat(most).as("calls of the listener in one put").isBetween(1, 1_000);
      resume.complete(true);
      clearing.value();
    }
  }

  /** Stops a clearing after it has queued its removals, and before it delivers any. */
  private record PausingLink(CompletableFuture<Object> resume) implements Link.Listener<Integer> {
    @Override
    public void onKey(Integer key) {}

    @Override
    public void onTag(String tag) {}

    @Override
    public void onAll() {
      Call.await(resume);
    }
  }

  @Test
  void backlogFollowsTheMaximum() {
    Cache<Integer, Integer> numbers = stalled().maximumSize(1_000_000).build();
    numbers.policy().eviction().orElseThrow().setMaximum(300);

    IntStream.range(0, 10_000).forEach(key -> numbers.put(key, key));

    assertThat(10_000 - 300 - heard.get()).as("removals that wait").isBetween(1, 310);
  }

  @Test
  void writersGoOnRemovingExpiredEntriesWhileTheListenerIsBehind() {
    Cache<Integer, Integer> numbers = stalled().expireAfterWrite(Duration.ofSeconds(100)).build();

    for (int key = 0; key < 60_000; key++) {
      numbers.put(key, key);
      ticker.advanceSeconds(1);
    }

    assertThat(numbers.estimatedSize()).isLessThan(200);
    assertThat(heard.get()).isGreaterThan(30_000);
  }

  @Test
  void replaceAllPreparesItsEntriesOnceThoughOldOnesKeepExpiring() {
    AtomicInteger weighed = new AtomicInteger();
    Cache<Integer, Integer> numbers =
        builder()
            .expireAfterWrite(Duration.ofSeconds(100))
            .evictionListener((key, value, cause) -> ticker.advanceSeconds(1))
            .maximumWeight(1_000)
            .weigher((key, value) -> Integer.signum(weighed.incrementAndGet()))
            .build();
    Map<Integer, Integer> next = new HashMap<>();
    for (int key = 0; key < 100; key++) {
      numbers.put(key, 0);
      next.put(key, 1);
      ticker.advanceSeconds(1);
    }

    numbers.replaceAll(next);

    assertThat(weighed).hasValue(200);
    assertThat(numbers.asMap()).isEqualTo(next);
  }

  /** Each hold lasts until the next has begun, or for longer than the first pause of newcomers. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void replaceAllGetsItsTurnAmongHoldsThatOverlap(boolean byListeners) {
    AtomicInteger begun = new AtomicInteger();
    AtomicBoolean replaced = new AtomicBoolean();
    Runnable hold =
        () -> {
          int mine = begun.incrementAndGet();
          long start = System.nanoTime();
          Call.until(
              () -> begun.get() > mine || replaced.get() || System.nanoTime() - start > 50_000_000);
        };
    use(
        builder ->
            byListeners
                ? builder.maximumSize(0).evictionListener((key, value, cause) -> hold.run())
                : builder);
    List<Call<Object>> holders = new ArrayList<>();
    for (String key : List.of("a", "b")) {
      holders.add(
          Call.run(
              () -> {
                while (!replaced.get()) {
                  if (byListeners) {
                    cache.put(key, "1");
                  } else {
                    try (Guard guard = cache.lock(key, Wait.atMost(HOUR))) {
                      hold.run();
                    }
                  }
                }
              }));
    }
    Call.until(() -> begun.get() > 2);

    try {
      Call.run(() -> cache.replaceAll(Map.of("a", "2", "b", "2", "c", "2"))).value();
    } finally {
      replaced.set(true);
      holders.forEach(Call::value);
    }

    assertThat(cache.getIfPresent("c")).isEqualTo(byListeners ? null : "2");
  }

  /** Each hold is of a key that the invalidation has not found locked before. */
  @Test
  void invalidationOfManyKeysGetsItsTurnAmongNewHolders() {
    List<String> keys = IntStream.range(0, 1_000).mapToObj(String::valueOf).toList();
    AtomicInteger held = new AtomicInteger();
    AtomicBoolean done = new AtomicBoolean();
    List<Call<Object>> holders = new ArrayList<>();
    for (int i = 0; i < 4; i++) {
      holders.add(
          Call.run(
              () -> {
                for (int key; !done.get() && (key = held.getAndIncrement()) < keys.size(); ) {
                  try (Guard guard = cache.lock(keys.get(key))) {
                    long start = System.nanoTime();
                    Call.until(() -> done.get() || System.nanoTime() - start > 20_000_000);
                  }
                }
              }));
    }
    Call.until(() -> held.get() > 4);

    cache.invalidateAll(keys);
    int holds = held.get();
    done.set(true);

    holders.forEach(Call::value);
    assertThat(holds).as("holds before it had its turn").isLessThan(keys.size());
  }

  @Test
  void replaceAllThatWaitsForALongHoldLetsOtherKeysBeLocked() {
    Call<Object> replacement;
    try (Guard guard = cache.lock("a")) {
      replacement = Call.run(() -> cache.replaceAll(Map.of())).blocked();

      assertThat(Call.start(() -> cache.asMap().merge("b", "1", String::concat)).value())
          .isEqualTo("1");
    }
    replacement.value();
  }
}
