package dev.latchkey.benchmarks.locks;

import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.BenchmarkParams;
import org.openjdk.jmh.infra.ThreadParams;

/** Threads share one counter under one lock. A run fails if the counter ends up wrong. */
@State(Scope.Benchmark)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // JMH calls the set-up methods.
public class CounterBenchmark {
  static final int READS_PER_WRITE = 15;
  static final int FIRST_NUMBER = 100_000_000;
  static final int CHUNK = 1_000;
  static final int CHUNKS = 1_000;

  @Param("Mutex")
  String lock;

  final List<Worker> workers = new CopyOnWriteArrayList<>();
  private final long[] passingInChunk = new long[CHUNKS];
  private Counter counter;

  /** One thread's place in the work, and what it should have added to the counter. */
  @State(Scope.Thread)
  public static class Worker {
    long added;
    int step;
    int stride;

    @Setup
    public void join(CounterBenchmark benchmark, ThreadParams thread) {
      step = thread.getThreadIndex() % CHUNKS;
      stride = thread.getThreadCount();
      benchmark.workers.add(this);
    }
  }

  @Setup
  public void create(BenchmarkParams run) {
    create(run.getThreads());
  }

  void create(int threads) {
    counter = Counter.under(lock, threads);
    Arrays.setAll(
        passingInChunk,
        chunk ->
            IntStream.range(first(chunk), first(chunk + 1))
                .filter(AccountNumbers::isValid)
                .count());
  }

  @Benchmark
  public void increment(Worker worker) {
    counter.increment();
    worker.added++;
  }

  @Benchmark
  public long readMostly(Worker worker) {
    if (++worker.step % (READS_PER_WRITE + 1) == 0) {
      increment(worker);
      return 0;
    }
    return counter.get();
  }

  /** The threads take the range's chunks in turn, and start again at its end. */
  @Benchmark
  @OperationsPerInvocation(CHUNK)
  public void elevenTest(Worker worker) {
    int chunk = worker.step;
    for (int number = first(chunk); number < first(chunk + 1); number++) {
      if (AccountNumbers.isValid(number)) {
        counter.increment();
      }
    }
    worker.added += passingInChunk[chunk];
    worker.step = (chunk + worker.stride) % CHUNKS;
  }

  @TearDown
  public void checkCount() {
    long expected = workers.stream().mapToLong(worker -> worker.added).sum();
    if (counter.get() != expected) {
      throw new IllegalStateException(
          lock + " counted " + counter.get() + " where one thread counts " + expected);
    }
  }

  private static int first(int chunk) {
    return FIRST_NUMBER + chunk * CHUNK;
  }
}
