package dev.latchkey.benchmarks.grid;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Phaser;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** A fixed number of threads that repeat a batch of calls together. */
final class Workers implements AutoCloseable {
  /** How many batches all the threads made, from their start until the last had stopped. */
  record Work(long batches, long nanos) {}

  private final int threads;
  private final ExecutorService pool;

  Workers(int threads) {
    this.threads = threads;
    pool = Executors.newFixedThreadPool(threads);
  }

  /** Shares about so many batches among the threads. */
  void repeat(Runnable batch, int times) {
    onEachThread(
        () -> {
          for (int done = 0; done < times; done += threads) {
            batch.run();
          }
          return times;
        });
  }

  /** Starts the threads together. Each stops after the batch in which the time ends. */
  Work repeatFor(Runnable batch, Duration time) {
    long nanos = time.toNanos();
    var start = new AtomicLong();
    var gate =
        new Phaser(threads) {
          @Override
          protected boolean onAdvance(int phase, int parties) {
            start.set(System.nanoTime());
            return false;
          }
        };
    List<Work> shares =
        onEachThread(
            () -> {
              gate.arriveAndAwaitAdvance();
              long began = start.get();
              long batches = 0;
              long elapsed;
              do {
                batch.run();
                batches++;
                elapsed = System.nanoTime() - began;
              } while (elapsed < nanos);
              return new Work(batches, elapsed);
            });
    return new Work(
        shares.stream().mapToLong(Work::batches).sum(),
        shares.stream().mapToLong(Work::nanos).max().orElseThrow());
  }

  private <T> List<T> onEachThread(Supplier<T> task) {
    List<CompletableFuture<T>> results =
        Stream.generate(() -> CompletableFuture.supplyAsync(task, pool)).limit(threads).toList();
    return results.stream().map(CompletableFuture::join).toList();
  }

  @Override
  public void close() {
    pool.shutdown();
  }
}
