package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Subject;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.ThreadParams;

/** Operations a microsecond on a full cache. The harness allocates nothing while it is measured. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.Throughput)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods.
public class ThroughputBenchmark {
  @Param Contender contender;
  @Param Workload workload;

  @Param("false")
  boolean snapshotOpen;

  Subject cache;
  Object[] sequence;
  private AutoCloseable snapshot = () -> {};

  @Setup
  public void fill() {
    cache = contender.create(workload.traffic.maximumSize, workload.feature);
    sequence = workload.traffic.prepare(cache);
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

  @TearDown
  public void verify() {
    workload.traffic.verify(cache, sequence);
    cache.close();
  }

  @Benchmark
  public @Nullable Object read(Cursor cursor) {
    return cache.getIfPresent(cursor.next());
  }

  @Benchmark
  public @Nullable Object readByLoader(Cursor cursor) {
    return cache.get(cursor.next(), key -> key);
  }

  @Benchmark
  public @Nullable Object mixed(Cursor cursor, Values values) {
    if ((cursor.position & 3) != 0) {
      return read(cursor);
    }
    write(cursor, values);
    return null;
  }

  @Benchmark
  public void write(Cursor cursor, Values values) {
    Object value = values.at(cursor.position);
    cache.put(cursor.next(), value);
  }

  @Benchmark
  public void churn(Cursor cursor, Lookups lookups) {
    Object key = cursor.nextApart();
    lookups.requests++;
    if (cache.getIfPresent(key) == null) {
      lookups.misses++;
      cache.put(key, key);
    }
  }

  @Benchmark
  public @Nullable Object churnByLoader(Cursor cursor, Lookups lookups) {
    lookups.requests++;
    return cache.get(cursor.nextApart(), lookups.loader);
  }

  /** A thread's place in the shared sequence. The threads start evenly spread over it. */
  @State(Scope.Thread)
  public static class Cursor {
    private static final int BLOCK_BITS = 12;

    Object[] keys;
    int position;
    private int skip;

    @Setup
    public void start(ThroughputBenchmark benchmark, ThreadParams thread) {
      keys = benchmark.sequence;
      position = keys.length / thread.getThreadCount() * thread.getThreadIndex();
      skip = (2 * thread.getThreadIndex()) << BLOCK_BITS;
    }

    Object next() {
      return keys[position++ & (keys.length - 1)];
    }

    /**
     * Walks the blocks of the sequence in an order of this thread's own. In one order, a thread
     * that came up behind another would hit on all that it had loaded, and so stay right behind it.
     */
    Object nextApart() {
      int step = position++;
      int start = (step >>> BLOCK_BITS) * skip;
      return keys[(start + step) & (keys.length - 1)];
    }
  }

  /**
   * A thread's own values, enough for two laps of the sequence. So no put stores the value that is
   * already there, which a cache could skip.
   */
  @State(Scope.Thread)
  public static class Values {
    private Object[] values;

    @Setup
    public void allocate(ThroughputBenchmark benchmark) {
      values = new Object[2 * benchmark.sequence.length];
      Arrays.setAll(values, unused -> new Object());
      System.gc();
    }

    Object at(int position) {
      return values[position & (values.length - 1)];
    }
  }

  /** Counts for the hit ratio, which JMH sums over the threads. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Lookups {
    public long requests;
    public long misses;

    // Made once, since a method reference at the call would allocate.
    @SuppressWarnings("UnnecessaryLambda")
    final Function<Object, Object> loader =
        key -> {
          misses++;
          return key;
        };

    @Setup(Level.Iteration)
    public void reset() {
      requests = 0;
      misses = 0;
    }
  }
}
