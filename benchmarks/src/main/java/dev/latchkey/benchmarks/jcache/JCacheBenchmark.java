package dev.latchkey.benchmarks.jcache;

import dev.latchkey.benchmarks.keys.Keys;
import dev.latchkey.benchmarks.keys.Zipf;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import javax.cache.Cache;
import javax.cache.processor.EntryProcessor;
import javax.management.JMException;
import javax.management.ObjectName;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.ThreadParams;

/** Calls on present keys of a full cache, through JCache's interface. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.Throughput)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up method.
public class JCacheBenchmark {
  static final int ENTRIES = 10_000;
  private static final int SEQUENCE = 1 << 16;

  /** Reads the value and writes another, without allocating one. */
  private static final EntryProcessor<Object, Object, Object> TOGGLE =
      (entry, arguments) -> {
        Object old = entry.getValue();
        entry.setValue(!(Boolean) old);
        return old;
      };

  @Param Provider provider;

  private final Object[] sequence = new Object[SEQUENCE];
  private Cache<Object, Object> cache;

  @Setup
  public void fill() {
    cache = provider.create(ENTRIES);
    Object[] keys = Keys.scattered(ENTRIES);
    Arrays.stream(keys).forEach(key -> cache.put(key, true));
    var zipf = new Zipf(ENTRIES, 0.99, 1);
    Arrays.setAll(sequence, unused -> keys[zipf.next()]);
    System.gc();
  }

  /** Checks that the provider did the work that the others did. */
  @TearDown
  public void verify() throws JMException {
    long counted = statistic("CacheHits") + statistic("CachePuts") - ENTRIES;
    long misses = statistic("CacheMisses");
    Object value = new ArrayList<>();
    cache.put(sequence[0], value);
    boolean byReference = cache.get(sequence[0]) == value;
    cache.getCacheManager().close();
    if (counted <= 0 || misses != 0 || !byReference) {
      throw new IllegalStateException(
          "%d calls counted, %d missed; by reference: %b".formatted(counted, misses, byReference));
    }
  }

  private static long statistic(String name) throws JMException {
    var server = ManagementFactory.getPlatformMBeanServer();
    var beans = server.queryNames(new ObjectName("javax.cache:type=CacheStatistics,*"), null);
    return (Long) server.getAttribute(beans.iterator().next(), name);
  }

  @Benchmark
  public Object get(Cursor cursor) {
    return cache.get(next(cursor));
  }

  @Benchmark
  public void put(Cursor cursor) {
    cache.put(next(cursor), (cursor.position & 1) == 0);
  }

  @Benchmark
  public Object invoke(Cursor cursor) {
    return cache.invoke(next(cursor), TOGGLE);
  }

  private Object next(Cursor cursor) {
    return sequence[cursor.position++ & (SEQUENCE - 1)];
  }

  /** A thread's place in the sequence. */
  @State(Scope.Thread)
  public static class Cursor {
    int position;

    @Setup
    public void spread(ThreadParams thread) {
      position = SEQUENCE / thread.getThreadCount() * thread.getThreadIndex();
    }
  }
}
