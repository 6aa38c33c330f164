package dev.latchkey.internal.tasks;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ThrottleTest {
  private final List<CompletableFuture<?>> running = new ArrayList<>();
  private final List<Integer> started = new ArrayList<>();
  private final List<Integer> refused = new ArrayList<>();

  private Throttle.Job job(int number, boolean lasts) {
    return new Throttle.Job() {
      @Override
      public CompletableFuture<?> run(Runnable leaveSlot) {
        started.add(number);
        CompletableFuture<?> rest = lasts ? new CompletableFuture<>() : null;
        if (lasts) {
          running.add(rest);
        }
        return rest;
      }

      @Override
      public void refused(Throwable cause) {
        refused.add(number);
      }
    };
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4, 5})
  void eachJobRunsInOrderWithinTheLimitOrIsRefused(int slots) {
    Random random = new Random(slots);
    Throttle throttle =
        new Throttle(
            task -> {
              if (random.nextInt(20) == 0) {
                throw new RejectedExecutionException();
              }
              task.run();
            },
            slots,
            4);
    for (int number = 0; number < 2_000; number++) {
      throttle.submit(job(number, random.nextBoolean()));
      assertThat(running).hasSizeLessThanOrEqualTo(slots);
      assertThat(number + 1 - started.size() - refused.size()).as("queued").isBetween(0, 4);
      if (!running.isEmpty() && random.nextInt(5) < 2) {
        running.remove(random.nextInt(running.size())).complete(null);
      }
    }
    while (!running.isEmpty()) {
      running.remove(0).complete(null);
    }
    assertThat(started).isSorted();
    refused.addAll(started);
    assertThat(refused.stream().sorted().toList())
        .isEqualTo(IntStream.range(0, 2_000).boxed().toList());
  }
}
