package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.Subject;
import dev.latchkey.benchmarks.keys.Keys;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** Takes and closes a snapshot of a full cache; for Caffeine, copies its map. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up method.
public class SnapshotBenchmark {
  @Param Contender contender;

  @Param("1000")
  int entries;

  private Subject cache;

  @Setup
  public void fill() {
    cache = contender.create(entries, Feature.NONE);
    for (Object key : Keys.scattered(entries)) {
      cache.put(key, key);
    }
    cache.settledSize();
    System.gc();
  }

  @Benchmark
  public Object take() throws Exception {
    try (AutoCloseable snapshot = cache.snapshot()) {
      return snapshot;
    }
  }
}
