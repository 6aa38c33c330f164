package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.LoadingSubject;
import dev.latchkey.benchmarks.caches.Subject;
import dev.latchkey.benchmarks.keys.KeyType;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.CompilerControl;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.BenchmarkParams;
import org.openjdk.jmh.infra.ThreadParams;

/** Operations a microsecond, in batches, so that the code that warms up is the code measured. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.Throughput)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods.
public class ThroughputBenchmark {
  private static final int BATCH = 256;

  @Param Contender contender;
  @Param Workload workload;
  @Param KeyType keys;

  @Param("10000")
  int size;

  @Param("false")
  boolean snapshotOpen;

  private Traffic traffic;
  private Operation operation;
  private Subject cache;
  private Object[] sequence;
  private Caller[] callers;
  private final Warmup warmup = new Warmup(Duration.ofSeconds(5));
  private AutoCloseable snapshot = () -> {};

  @Setup
  public void fill(BenchmarkParams fork) {
    traffic = workload.traffic(keys, size);
    operation = workload.operation(contender);
    cache = contender.create(traffic.maximumSize(), workload.feature(contender));
    sequence = traffic.prepare(cache);
    callers = new Caller[fork.getThreads()];
    Arrays.setAll(callers, thread -> new Caller(cache, sequence, thread, callers.length));
    if (operation == Operation.WRITE || operation == Operation.MIXED) {
      Arrays.stream(callers).forEach(Caller::makeValues);
    }
    // Entries of a long-lived cache are old, and stores into old objects cost more.
    System.gc();
  }

  @Setup(Level.Iteration)
  public void openSnapshot() {
    if (snapshotOpen) {
      snapshot = cache.snapshot();
    }
  }

  @TearDown(Level.Iteration)
  public void closeSnapshot() throws Exception {
    snapshot.close();
  }

  /** Fails a fork that did not do what its row says. */
  @TearDown
  public void verify() {
    if (!workload.misses()) {
      traffic.verifyHits(cache, sequence);
    } else if (workload.isService() && countedMisses() <= traffic.distinctKeys() / 100) {
      throw new IllegalStateException("next to no lookup missed");
    }
    if (workload.feature(contender) == Feature.SERVICE_LISTENER
        && ((LoadingSubject) cache).removalCount() == 0) {
      throw new IllegalStateException("the listener was never called");
    }
    cache.close();
  }

  @Benchmark
  @OperationsPerInvocation(BATCH)
  public void run(Worker worker) {
    batch(operation, worker.caller);
    worker.requests += BATCH;
  }

  @CompilerControl(CompilerControl.Mode.DONT_INLINE)
  static void batch(Operation operation, Caller caller) {
    for (int i = 0; i < BATCH; i++) {
      operation.apply(caller);
    }
  }

  /** A loader of the cache's own cannot tell which thread missed, so the statistics count. */
  private long countedMisses() {
    return workload.feature(contender).loads() ? ((LoadingSubject) cache).missCount() : 0;
  }

  /** One thread. JMH sums the public fields over the threads, for each iteration. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Worker {
    public long requests;
    public long misses;

    Caller caller;
    private ThroughputBenchmark benchmark;
    private boolean first;
    private long missesBefore;

    @Setup
    public void warmUp(ThroughputBenchmark shared, ThreadParams thread) {
      benchmark = shared;
      first = thread.getThreadIndex() == 0;
      caller = shared.callers[thread.getThreadIndex()];
      Runnable work = () -> batch(shared.operation, caller);
      for (int done = 0;
          done < shared.traffic.operationsToFill();
          done += BATCH * thread.getThreadCount()) {
        work.run();
      }
      if (first) {
        shared.warmup.lead(work);
      } else {
        shared.warmup.follow(work);
      }
    }

    @Setup(Level.Iteration)
    public void start() {
      requests = 0;
      missesBefore = missesSoFar();
    }

    @TearDown(Level.Iteration)
    public void stop() {
      misses = missesSoFar() - missesBefore;
    }

    private long missesSoFar() {
      return caller.misses() + (first ? benchmark.countedMisses() : 0);
    }
  }
}
