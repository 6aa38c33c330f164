package dev.latchkey.simulation;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.simulation.Explorer.Failure;
import dev.latchkey.testing.Logs;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Plays callers, loaders, executors and timers against the real engine, and checks the promises
 * after each step. {@code -Dsimulation=SECONDS} goes on with further seeds for that long, and
 * {@code -Dsimulation.seed=N} sets the first.
 */
class SimulationTest {
  private final Explorer<Scenario> explorer = new Explorer<>(World::run, Scenario::smaller);
  private final Logs logs = Logs.discarding();

  @AfterEach
  void end() {
    logs.close();
    Stage.dismissPlayers();
  }

  @Test
  void promisesHoldInEveryOrderThatIsTried() {
    long start = System.nanoTime();
    long nanos = SECONDS.toNanos(Long.getLong("simulation", 0));
    long first = Long.getLong("simulation.seed", 1);
    long seed = first;
    do {
      Failure<Scenario> failure = round(seed, nanos == 0 ? 1 : 8);
      if (failure != null) {
        throw new AssertionError("Seed " + seed + ": " + explorer.shrink(failure), failure.error());
      }
      seed++;
    } while (System.nanoTime() - start < nanos);
    if (nanos > 0) {
      System.out.println("Seeds " + first + " to " + (seed - 1) + ": " + explorer);
    }
  }

  /** Tries small and large scenarios under every pair of settings. */
  private Failure<Scenario> round(long seed, int depth) {
    Random random = new Random(seed);
    for (Set<Setting> settings : Setting.everyPair(random)) {
      Failure<Scenario> failure = null;
      for (int i = 0; i < 3 && failure == null; i++) {
        failure = explorer.everyOrder(Scenario.random(random, settings, 2 + i / 2), 50 * depth);
      }
      for (int i = 0; i < 100 * depth && failure == null; i++) {
        failure = explorer.randomOrder(Scenario.random(random, settings, 3 + i % 6), random);
      }
      if (failure != null) {
        return failure;
      }
    }
    return null;
  }

  /** Meetings that are too rare for the sample to find by chance. All calls are on one key. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      GET_ASYNC                                   | NESTED_GET_ALL
      GET_ALL_ASYNC                               | FUTURE_LOADER NESTED_GET DUE READERS_WAIT
      GET_TIMED GET_ALL_TIMED GET_ASYNC           | BACKOFF IMPATIENT_CALLERS
      REFRESH_WHILE_READERS_WAIT LET_EXPIRE GET   | FILLED STALE_IF_ERROR FAILING_SOURCE
      REFRESH_WHILE_READERS_WAIT LET_EXPIRE GET GET_ASYNC | FILLED PREEMPTION
      REFRESH EVICT                               | FILLED UNCHANGED_SOURCE DIRECT_EXECUTOR
      REFRESH REMOVE_NONE                         | FILLED
      COMPUTE_IF_ABSENT REMOVE_ALL_VALUES         | ASYNC_CACHE
      PUT_FUTURE GET                              | ASYNC_CACHE
      PUT_DERIVED_FUTURE                          | DUE READERS_WAIT
      GET_ASYNC INVALIDATE_TAG MERGE_FUTURE       | FUTURE_LOADER
      GET_ASYNC GET_FUTURE_IF_PRESENT             | EXPIRED STALE_IF_ERROR FAILING_SOURCE
      GET_ASYNC LOCK                              | FUTURE_LOADER LOAD_TIMEOUT
      GET_ALL LOCK                                | BULK LOAD_TIMEOUT
      GET_ASYNC REFRESH                           | DUE BATCHED_REFRESH
      """)
  void promisesHoldWhereFeaturesMeet(String actions, String settings) {
    List<Scenario.Part> parts = new ArrayList<>();
    for (String action : actions.split(" +", -1)) {
      parts.add(new Scenario.Part(parts.size() + 1, Action.valueOf(action), 0));
    }
    Scenario scenario =
        new Scenario(
            EnumSet.copyOf(Stream.of(settings.split(" +", -1)).map(Setting::valueOf).toList()),
            parts);
    Random random = new Random(1);
    Failure<Scenario> failure = explorer.everyOrder(scenario, 100);
    for (int i = 0; i < 20 * Math.pow(parts.size(), 3) && failure == null; i++) {
      failure = explorer.randomOrder(scenario, random);
    }
    assertThat(failure == null ? null : explorer.shrink(failure)).isNull();
  }

  /** A task that waits for a later task of the same single thread must show as a hang. */
  @Test
  void aHangIsFoundAndShortened() {
    Scenario unfair =
        new Scenario(
            EnumSet.of(Setting.ONE_THREAD_EXECUTOR, Setting.NESTED_GET, Setting.BACKOFF),
            List.of(
                new Scenario.Part(1, Action.GET_ASYNC, 0),
                new Scenario.Part(2, Action.PUT_DERIVED_FUTURE, 8),
                new Scenario.Part(3, Action.GET_IF_PRESENT, 1)));
    Failure<Scenario> failure = explorer.shrink(explorer.everyOrder(unfair, 1_000));
    assertThat(failure.kind()).isEqualTo("hang");
    assertThat(failure.scenario().parts()).hasSize(2);
    assertThat(failure.scenario().settings()).doesNotContain(Setting.BACKOFF);
  }

  @Test
  void lazyValueIsNeverOlderThanARefreshInAnyOrder() {
    Explorer<List<LazyWorld.Action>> lazy = new Explorer<>(LazyWorld::run, LazyWorld::smaller);
    Random random = new Random(Long.getLong("simulation.seed", 1));
    for (int i = 0; i < 3_000; i++) {
      List<LazyWorld.Action> actions = LazyWorld.random(random, 3 + i % 5);
      Failure<List<LazyWorld.Action>> failure =
          actions.size() == 3 && i < 100
              ? lazy.everyOrder(actions, 200)
              : lazy.randomOrder(actions, random);
      assertThat(failure == null ? null : lazy.shrink(failure)).isNull();
    }
  }
}
