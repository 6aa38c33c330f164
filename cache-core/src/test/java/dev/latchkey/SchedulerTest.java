package dev.latchkey;

import static java.util.concurrent.TimeUnit.DAYS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.ManualExecutor;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import org.junit.jupiter.api.Test;

class SchedulerTest extends CacheTest {
  private final ManualExecutor executor = new ManualExecutor();
  private final Runnable command = Thread::onSpinWait;

  private void assertHandsOverAndCancels(Scheduler scheduler) {
    Future<?> soon = scheduler.schedule(executor, command, 1, NANOSECONDS);
    Call.until(() -> soon.isDone() && !executor.tasks.isEmpty());
    assertThat(scheduler.schedule(executor, command, 1, DAYS).cancel(false)).isTrue();
    assertThat(executor.tasks).containsExactly(command);
  }

  @Test
  void systemSchedulerHandsTheCommandToTheExecutor() {
    assertHandsOverAndCancels(Scheduler.systemScheduler());
  }

  @Test
  void systemSchedulerUsesItsOwnDaemons() {
    CompletableFuture<Thread> ran = new CompletableFuture<>();
    Runnable note = () -> ran.complete(Thread.currentThread());
    Call.await(Scheduler.systemScheduler().schedule(Runnable::run, note, 0, DAYS));
    assertThat(Call.await(ran).getName()).startsWith("latchkey-");
    assertThat(Call.await(ran).isDaemon()).isTrue();
  }

  @Test
  void serviceSchedulesUntilItIsShutDown() {
    ScheduledExecutorService service = Executors.newSingleThreadScheduledExecutor();
    Scheduler scheduler = Scheduler.forScheduledExecutorService(service);
    try {
      assertHandsOverAndCancels(scheduler);
    } finally {
      service.shutdownNow();
    }
    assertThat(scheduler.schedule(executor, command, 0, DAYS).isDone()).isTrue();
    assertThat(executor.tasks).hasSize(1);
  }

  @Test
  void disabledAndBrokenSchedulersGiveAFinishedFuture() {
    Scheduler throwing = Scheduler.guardedScheduler((on, task, delay, unit) -> fail(task));
    Scheduler silent = Scheduler.guardedScheduler((on, task, delay, unit) -> null);
    for (Scheduler scheduler : new Scheduler[] {Scheduler.disabledScheduler(), throwing, silent}) {
      assertThat(scheduler.schedule(executor, command, 0, DAYS).isDone()).isTrue();
    }
    assertThat(executor.tasks).isEmpty();
  }

  @Test
  void schedulerRemovesAnExpiredEntryFromAnIdleCache() {
    Scheduler scheduler =
        (on, task, delay, unit) -> {
          executor.execute(() -> on.execute(task));
          return new CompletableFuture<>();
        };
    useDirect(builder -> builder.expireAfterWrite(MINUTE).scheduler(scheduler));
    cache.put("a", "1");
    ticker.advance(HOUR);
    assertThat(removals.heard).isEmpty();
    executor.runAll();
    assertThat(removals.heard).containsExactly("a=1 EXPIRED");
  }
}
