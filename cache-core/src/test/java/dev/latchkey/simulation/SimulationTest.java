package dev.latchkey.simulation;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.simulation.Explorer.Failure;
import dev.latchkey.testing.Logs;
import java.util.EnumSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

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
      Failure<Scenario> failure = round(seed, nanos == 0 ? 1 : 4);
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
      for (int i = 0; i < 200 * depth && failure == null; i++) {
        failure = explorer.randomOrder(Scenario.random(random, settings, 3 + i % 6), random);
      }
      if (failure != null) {
        return failure;
      }
    }
    return null;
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
