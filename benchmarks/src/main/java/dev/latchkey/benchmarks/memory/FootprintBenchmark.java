package dev.latchkey.benchmarks.memory;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.Subject;
import dev.latchkey.benchmarks.keys.Keys;
import java.lang.management.ManagementFactory;
import javax.management.JMException;
import javax.management.ObjectName;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/**
 * Counts the live heap before and after a cache is filled to twice its maximum. The keys, which are
 * also the values, exist throughout, so the difference is everything the cache itself keeps.
 */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SingleShotTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters.
public class FootprintBenchmark {
  static final int ENTRIES = 1_000_000;

  @Param Contender contender;
  @Param Feature feature;

  // Fields, so that both stay reachable while the heap is counted.
  private final Object[] keys = Keys.scattered(2 * ENTRIES);
  private Subject cache;

  @Benchmark
  public void fill(Bytes bytes) throws JMException {

    // Classes, threads and the histogram's own machinery are not the entries' cost.
    createAndUse(100, 1_000);
    liveBytes();

    long before = liveBytes();
    createAndUse(ENTRIES, contender == Contender.MAP ? ENTRIES : keys.length);
    long size = cache.settledSize();
    bytes.perEntry = (double) (liveBytes() - before) / size;
  }

  private void createAndUse(int maximumSize, int puts) {
    cache = contender.create(maximumSize, feature);
    for (int i = 0; i < puts; i++) {
      cache.put(keys[i], keys[i]);
      cache.getIfPresent(keys[i / 2]);
    }
  }

  /** Collects garbage, then sums the JVM's class histogram, whose last line is the total. */
  private static long liveBytes() throws JMException {
    String histogram =
        ManagementFactory.getPlatformMBeanServer()
            .invoke(
                new ObjectName("com.sun.management:type=DiagnosticCommand"),
                "gcClassHistogram",
                new Object[] {new String[0]},
                new String[] {String[].class.getName()})
            .toString()
            .strip();
    return Long.parseLong(histogram.substring(histogram.lastIndexOf(' ') + 1));
  }

  /** The result, which JMH carries out of the fork. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Bytes {
    public double perEntry;
  }
}
