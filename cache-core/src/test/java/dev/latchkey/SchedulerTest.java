package dev.latchkey;

import static java.util.concurrent.TimeUnit.DAYS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import dev.latchkey.testing.Logs;
import dev.latchkey.testing.ManualExecutor;
import java.lang.ref.WeakReference;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import org.junit.jupiter.api.Test;

class SchedulerTest extends CacheTest {
  private final ManualExecutor executor = new ManualExecutor();
  private final ManualExecutor timer = new ManualExecutor();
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
    useDirect(this::expiring);
    putAndExpire("a");
    assertThat(removals.heard).isEmpty();
    timer.runAll();
    assertThat(removals.heard).containsExactly("a=1 EXPIRED");
  }

  @Test
  void schedulerOnlyKeepsTimeAndTheExecutorRemoves() {
    use(builder -> expiring(builder).executor(executor).evictionListener(removals));
    putAndExpire("a");
    timer.runAll();
    assertThat(removals.heard).isEmpty();
    executor.runAll();
    assertThat(removals.heard).containsExactly("a=1 EXPIRED");
  }

  @Test
  void defaultExecutorRemovesOnTheLibrarysThreads() {
    CompletableFuture<Thread> heard = new CompletableFuture<>();
    cache =
        expiring(builder())
            .evictionListener((key, value, cause) -> heard.complete(Thread.currentThread()))
            .build();
    putAndExpire("a");
    timer.runAll();
    assertThat(Call.await(heard).getName()).startsWith("latchkey-");
  }

  @Test
  void executorThatRefusesLeavesTheRemovalToTheScheduler() {
    use(builder -> expiring(builder).executor(this::fail).evictionListener(removals));
    try (Logs logs = new Logs()) {
      for (String key : List.of("a", "b")) {
        putAndExpire(key);
        timer.runAll();
      }
      assertThat(logs.about(outage)).hasSize(1);
    }
    assertThat(removals.heard).containsExactly("a=1 EXPIRED", "b=1 EXPIRED");
  }

  @Test
  void executorThatDropsOneTaskDoesNotEndScheduledRemoval() {
    use(builder -> expiring(builder).executor(executor).evictionListener(removals));
    putAndExpire("a");
    timer.runAll();
    executor.tasks.clear();

    putAndExpire("b");
    timer.runAll();
    executor.runAll();
    assertThat(removals.heard).containsExactly("a=1 EXPIRED", "b=1 EXPIRED");
  }

  @Test
  void listenerThatBlocksHoldsOneThreadOfTheExecutor() {
    CompletableFuture<Void> release = new CompletableFuture<>();
    RemovalListener<Object, Object> blocking =
        (key, value, cause) -> {
          removals.onRemoval(key, value, cause);
          release.join();
        };
    use(builder -> expiring(builder).executor(executor).evictionListener(blocking));
    putAndExpire("a");
    timer.runAll();
    Call<Object> first = Call.run(executor::runAll).blocked();

    putAndExpire("b");
    timer.runAll();
    executor.runAll();
    assertThat(removals.heard).containsExactly("a=1 EXPIRED");

    release.complete(null);
    first.value();
    assertThat(removals.heard).containsExactly("a=1 EXPIRED", "b=1 EXPIRED");
  }

  @Test
  void scheduledTaskKeepsNoCacheAliveThroughItsExecutor() {
    final class Owner implements Executor {
      final Cache<String, String> owned = expiring(builder()).executor(this).build();

      Owner() {
        owned.put("a", "1");
      }

      @Override
      public void execute(Runnable task) {
        executor.execute(task);
      }
    }
    assertCollected(new WeakReference<>(new Owner()));
    assertThat(timer.tasks).hasSize(1);
    timer.runAll();
    assertThat(executor.tasks).isEmpty();
  }

  /** Adds a lifetime, and a scheduler whose time comes when {@link #timer} is run. */
  private Latchkey<Object, Object> expiring(Latchkey<Object, Object> builder) {
    Scheduler scheduler =
        (on, task, delay, unit) -> {
          timer.execute(() -> on.execute(task));
          return new CompletableFuture<>();
        };
    return builder.expireAfterWrite(MINUTE).scheduler(scheduler);
  }

  private void putAndExpire(String key) {
    cache.put(key, "1");
    ticker.advance(HOUR);
  }
}
