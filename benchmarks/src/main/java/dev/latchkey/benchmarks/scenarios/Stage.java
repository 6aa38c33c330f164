package dev.latchkey.benchmarks.scenarios;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import com.google.common.util.concurrent.Uninterruptibles;
import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.function.IntConsumer;

/** Threads and stopwatches for the scenarios. Threads are daemons, since some never return. */
final class Stage {
  private Stage() {}

  static Thread daemon(Runnable task) {
    var thread = new Thread(task, "scenario");
    thread.setDaemon(true);
    return thread;
  }

  static CompletableFuture<Void> start(Runnable task) {
    return CompletableFuture.runAsync(task, work -> daemon(work).start());
  }

  static long millisOf(Runnable task) {
    long start = System.nanoTime();
    task.run();
    return Math.round((System.nanoTime() - start) / 1e6);
  }

  /** Releases that many threads at once, and returns the milliseconds until the last is done. */
  static long race(int threads, IntConsumer task) {
    var ready = new CountDownLatch(threads);
    var go = new CountDownLatch(1);
    List<CompletableFuture<Void>> runners = new ArrayList<>();
    for (int i = 0; i < threads; i++) {
      int index = i;
      runners.add(
          start(
              () -> {
                ready.countDown();
                Uninterruptibles.awaitUninterruptibly(go);
                task.accept(index);
              }));
    }
    Uninterruptibles.awaitUninterruptibly(ready);
    return millisOf(
        () -> {
          go.countDown();
          runners.forEach(CompletableFuture::join);
        });
  }

  @CanIgnoreReturnValue
  static boolean awaitAtMost(CountDownLatch latch, long millis) {
    return Uninterruptibles.awaitUninterruptibly(latch, millis, MILLISECONDS);
  }

  static void pause(long millis) {
    Uninterruptibles.sleepUninterruptibly(millis, MILLISECONDS);
  }

  /** Waits for a task that is meant to end, well or badly, and says whether it did in time. */
  static boolean ends(CompletableFuture<?> task, long millis) {
    return task.handle((result, failure) -> true)
        .completeOnTimeout(false, millis, MILLISECONDS)
        .join();
  }
}
