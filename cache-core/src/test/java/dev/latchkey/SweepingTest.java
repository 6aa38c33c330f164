package dev.latchkey;

import static dev.latchkey.testing.Call.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Named.named;

import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Logs;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** How expired entries leave: by ordinary calls, by a scheduler, and at what cost. */
class SweepingTest extends CacheTest {
  /** A scheduler's task, and the time that it is set for. */
  private record Task(long at, Runnable command, CompletableFuture<Object> future) {}

  private final List<Task> tasks = new CopyOnWriteArrayList<>();

  private void useScheduler() {
    Scheduler scheduler =
        (executor, command, delay, unit) -> {
          Task task =
              new Task(ticker.read() + unit.toNanos(delay), command, new CompletableFuture<>());
          tasks.add(task);
          return task.future;
        };
    useDirect(
        builder ->
            builder
                .scheduler(scheduler)
                .expireAfter(Expiry.writing((key, value) -> Duration.parse((String) value))));
  }

  private void runDueTasks() {
    tasks.stream()
        .filter(task -> ticker.read() - task.at >= 0 && task.future.complete(true))
        .forEach(task -> task.command.run());
  }

  static Stream<Named<Consumer<Cache<String, String>>>> calls() {
    return Stream.of(
        named("getIfPresent", cache -> cache.getIfPresent("hot")),
        named("get", cache -> cache.get("hot", HeldLoader::never)),
        named("getAll", cache -> cache.getAll(List.of("hot"), HeldLoader::never)),
        named("getAsync", cache -> await(cache.getAsync("hot", HeldLoader::never))),
        named("computeIfAbsent", cache -> cache.asMap().computeIfAbsent("hot", HeldLoader::never)),
        named("overwrite", cache -> cache.put("hot", "1")),
        named("miss", cache -> cache.getIfPresent("absent")),
        named("load of nothing", cache -> cache.get("absent", key -> null)));
  }

  @ParameterizedTest
  @MethodSource("calls")
  void anyKindOfCallRemovesTheEntriesOfOtherKeys(Consumer<Cache<String, String>> call) {
    useDirect(builder -> builder.expireAfterWrite(HOUR));
    IntStream.range(0, 500).forEach(i -> cache.put("" + i, "1"));
    ticker.advance(MINUTE);
    cache.put("hot", "1");
    ticker.advance(HOUR.minus(MINUTE));

    for (int i = 0; i < 20_000 && cache.estimatedSize() > 1; i++) {
      call.accept(cache);
    }

    assertThat(cache.estimatedSize()).isOne();
    assertThat(removals.heard).hasSize(500);
  }

  @Test
  void isEmptyStopsAtTheFirstCurrentEntry() {
    use(builder -> builder.expireAfterAccess(HOUR));
    List<String> keys = IntStream.range(0, 20_000).mapToObj(Integer::toString).toList();
    keys.forEach(key -> cache.put(key, "1"));
    Map<String, String> map = cache.asMap();
    ticker.advance(MINUTE);
    keys.stream().skip(100).forEach(cache::getIfPresent);
    ticker.advance(HOUR.minus(MINUTE));

    assertThat(
            List.of(
                map.isEmpty(),
                map.keySet().isEmpty(),
                map.values().isEmpty(),
                map.entrySet().isEmpty()))
        .containsOnly(false);

    assertThat(cache.estimatedSize()).as("entries, had it swept them all").isGreaterThan(19_950);
    ticker.advance(MINUTE);
    assertThat(map.isEmpty()).isTrue();
    assertThat(cache.estimatedSize()).as("entries for the next call to walk past").isZero();
  }

  @Test
  void schedulerRunsAboutOnceASecondHoweverManyEntriesExpire() {
    useScheduler();
    IntStream.rangeClosed(1, 3_000)
        .forEach(i -> cache.put("" + i, Duration.ofMillis(i).toString()));

    for (int step = 0; step < 4_100; step++) {
      ticker.advance(Duration.ofMillis(1));
      runDueTasks();
    }

    assertThat(cache.estimatedSize()).isZero();
    assertThat(tasks).hasSizeLessThanOrEqualTo(5);
  }

  static Stream<Named<Consumer<Cache<String, String>>>> emptyings() {
    return Stream.of(
        named("invalidate", cache -> cache.invalidate("a")),
        named("several", cache -> cache.invalidateAll(List.of("a", "b"))),
        named("clearing", cache -> cache.invalidateAll()),
        named("compute", cache -> cache.asMap().compute("a", (key, old) -> null)),
        named("expiry", cache -> cache.put("a", "PT1S")));
  }

  @ParameterizedTest
  @MethodSource("emptyings")
  void emptyCacheLeavesNoTaskOnItsScheduler(Consumer<Cache<String, String>> emptying) {
    useScheduler();
    cache.put("a", "PT10H");
    assertThat(tasks).hasSize(1);

    emptying.accept(cache);
    ticker.advance(MINUTE);
    runDueTasks();

    assertThat(cache.estimatedSize()).isZero();
    assertThat(tasks).allMatch(task -> task.future.isDone());
    cache.put("b", "PT1S");
    ticker.advance(MINUTE);
    runDueTasks();
    assertThat(removals.heard).endsWith("b=PT1S EXPIRED");
  }

  @Test
  void cacheThatRunsEmptyAllTheTimeDoesNotFloodItsScheduler() {
    useScheduler();

    for (int i = 0; i < 2_000; i++) {
      cache.put("a", "PT10H");
      cache.invalidate("a");
    }

    assertThat(tasks).hasSizeLessThan(100);
    cache.cleanUp();
    assertThat(tasks).allMatch(task -> task.future.isDone());
  }

  @Test
  void schedulerThatRefusesFailsNoCall() {
    Scheduler refusing = (executor, command, delay, unit) -> fail(command);
    use(builder -> builder.scheduler(refusing).expireAfterWrite(MINUTE));

    try (Logs logs = new Logs()) {
      IntStream.range(0, 100).forEach(i -> cache.put("" + i, "1"));
      assertThat(logs.about(outage)).hasSize(1);
    }

    assertThat(cache.asMap()).hasSize(100);
  }
}
