package dev.latchkey.internal.loading;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.ManualExecutor;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ThrottleTest {
  private static final int CAPACITY = 5;

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 7})
  void eachTaskRunsInOrderWithinTheLimitOrIsRefusedOrWithdrawn(int slots) {
    Random random = new Random(slots);
    ManualExecutor executor = new ManualExecutor();
    Throttle throttle = new Throttle(executor, slots, CAPACITY, "tests");
    List<Throttle.Task> accepted = new ArrayList<>(); // The first `slots` of these have one.
    List<Throttle.Task> started = new ArrayList<>();
    for (int step = 0; step < 5_000; step++) {
      if (random.nextBoolean()) {
        boolean[] refused = {false};
        Throttle.Task[] task = {null};
        task[0] = throttle.task(work(() -> started.add(task[0]), () -> refused[0] = true));
        task[0].submit(false);
        assertThat(refused[0]).isEqualTo(accepted.size() == slots + CAPACITY);
        if (!refused[0]) {
          accepted.add(task[0]);
        }
      } else if (!accepted.isEmpty()) {
        Throttle.Task task = accepted.remove(random.nextInt(accepted.size()));
        started.remove(task);
        task.release();
      }
      assertThat(throttle.isFull()).isEqualTo(accepted.size() == slots + CAPACITY);
      if (random.nextBoolean()) {
        executor.runAll();
        assertThat(started).isEqualTo(accepted.subList(0, Math.min(slots, accepted.size())));
      }
    }
  }

  @Test
  void longQueueOnAnExecutorThatRunsOnTheCallerDoesNotRecurse() {
    Throttle throttle = new Throttle(Runnable::run, 1, 100_000, "tests");
    Throttle.Task blocker = throttle.task(work(() -> {}, () -> {}));
    blocker.submit(false);
    AtomicInteger runs = new AtomicInteger();
    for (int i = 0; i < 100_000; i++) {
      Throttle.Task[] task = {null};
      task[0] =
          throttle.task(
              work(
                  () -> {
                    runs.incrementAndGet();
                    task[0].release();
                  },
                  () -> {}));
      task[0].submit(false);
    }
    assertThat(runs).hasValue(0);
    blocker.release();
    assertThat(runs).hasValue(100_000);
  }

  private static Throttle.Work work(Runnable run, Runnable refused) {
    return new Throttle.Work() {
      @Override
      public void run() {
        run.run();
      }

      @Override
      public void refused(Throwable cause) {
        refused.run();
      }
    };
  }
}
