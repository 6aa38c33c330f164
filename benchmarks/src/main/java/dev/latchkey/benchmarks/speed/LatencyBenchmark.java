package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.Subject;
import dev.latchkey.benchmarks.keys.Keys;
import java.lang.management.GarbageCollectorMXBean;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/**
 * Times every call while threads put new keys and get earlier ones in turn. JMH's sampling mode
 * would miss the one slow call of a resize, so JMH only provides the forks and carries the results.
 */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SingleShotTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods.
public class LatencyBenchmark {
  static final int MAXIMUM_SIZE = 1_000_000;
  static final int EVICTIONS = 250_000;

  /** Raises every entry's use count, so that a clock hand finds no easy victim. */
  private static final int READS_OF_EACH_ENTRY = 3;

  @Param Contender contender;

  @Param("false")
  boolean evicting;

  @Param("1")
  int callers;

  private final Object[] keys = Keys.scattered(MAXIMUM_SIZE + EVICTIONS);
  private Subject cache;

  @Setup(Level.Iteration)
  public void create() {
    cache = contender.create(MAXIMUM_SIZE, Feature.NONE);
    if (evicting) {
      Arrays.stream(keys, 0, MAXIMUM_SIZE).forEach(key -> cache.put(key, key));
      for (int i = 0; i < READS_OF_EACH_ENTRY; i++) {
        Arrays.stream(keys, 0, MAXIMUM_SIZE).forEach(cache::getIfPresent);
      }
      cache.settledSize();
    }
    // Empties the young generation, which then has room for all that the iteration allocates.
    System.gc();
  }

  @TearDown(Level.Iteration)
  public void close() {
    cache.close();
  }

  @Benchmark
  public void call(Tails tails) throws Exception {
    var start = new CyclicBarrier(callers);
    List<Caller> all = new ArrayList<>();
    for (int i = 0; i < callers; i++) {
      all.add(new Caller(i, start));
    }
    var gets = newHistogram();
    var puts = newHistogram();
    long collectionsBefore = collections();
    ExecutorService threads = Executors.newFixedThreadPool(callers);
    try {
      for (Future<Caller> finished : threads.invokeAll(all)) {
        gets.add(finished.get().gets);
        puts.add(finished.get().puts);
      }
    } finally {
      threads.shutdown();
    }
    tails.collections = collections() - collectionsBefore;
    tails.getTail = gets.getValueAtPercentile(99.9);
    tails.getMax = gets.getMaxValue();
    tails.putTail = puts.getValueAtPercentile(99.9);
    tails.putMax = puts.getMaxValue();
  }

  private static Histogram newHistogram() {
    return new Histogram(TimeUnit.HOURS.toNanos(1), 3);
  }

  private static long collections() {
    return ManagementFactory.getGarbageCollectorMXBeans().stream()
        .mapToLong(GarbageCollectorMXBean::getCollectionCount)
        .sum();
  }

  private final class Caller implements Callable<Caller> {
    final Histogram gets = newHistogram();
    final Histogram puts = newHistogram();
    private final int index;
    private final CyclicBarrier start;

    // Keeps the compiler from dropping a lookup whose result is unused.
    @SuppressWarnings("UnusedVariable")
    @Nullable Object lastFound;

    Caller(int index, CyclicBarrier start) {
      this.index = index;
      this.start = start;
    }

    @Override
    public Caller call() throws Exception {
      var random = new SplittableRandom(index);
      int first = evicting ? MAXIMUM_SIZE : 0;
      int end = evicting ? keys.length : MAXIMUM_SIZE;
      start.await();
      for (int i = first + index; i < end; i += callers) {
        putAndGet(keys[i], keys[random.nextInt(i + 1)]);
      }
      return this;
    }

    private void putAndGet(Object newKey, Object earlierKey) {
      long before = System.nanoTime();
      cache.put(newKey, newKey);
      long between = System.nanoTime();
      Object found = cache.getIfPresent(earlierKey);
      long after = System.nanoTime();
      lastFound = found;
      puts.recordValue(between - before);
      gets.recordValue(after - between);
    }
  }

  /** One iteration's results; times are in nanoseconds. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Tails {
    public long getTail;
    public long getMax;
    public long putTail;
    public long putMax;
    public long collections;
  }
}
