package dev.latchkey.internal.executors;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.Platform;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import org.junit.jupiter.api.Test;

class UserExecutorTest {
  private final List<Runnable> timers = new ArrayList<>();
  private final List<Runnable> accepted = new ArrayList<>();
  private final List<String> events = new ArrayList<>();

  private final Platform platform =
      new Platform() {
        @Override
        public void start(Runnable task) {
          task.run();
        }

        @Override
        public Future<?> schedule(long nanos, Runnable handOver) {
          timers.add(handOver);
          return new CompletableFuture<>();
        }
      };

  private final UserExecutor.Work work =
      new UserExecutor.Work() {
        @Override
        public void run() {
          events.add("ran");
        }

        @Override
        public void refuse(Throwable cause) {
          events.add("refused");
        }
      };

  @Test
  void probeThatOvertakesAQueuedTaskDoesNotFailIt() {
    Executor roomForTwo =
        task -> {
          if (accepted.size() == 2) {
            events.add("full");
            throw new RejectedExecutionException();
          }
          accepted.add(task);
        };
    UserExecutor executor = new UserExecutor(roomForTwo, new Timers(platform, 1), 8);
    executor.new Task(work).submit();
    timers.get(0).run();

    accepted.get(1).run();
    accepted.get(0).run();

    assertThat(events).containsExactly("full", "ran");
  }
}
