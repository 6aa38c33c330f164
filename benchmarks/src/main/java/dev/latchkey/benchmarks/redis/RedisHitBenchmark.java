package dev.latchkey.benchmarks.redis;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.benchmarks.keys.Keys;
import dev.latchkey.benchmarks.keys.Zipf;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.ThreadParams;

/** Hits in a full cache that is linked to a second instance, or is not linked at all. */
@State(Scope.Benchmark)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
public class RedisHitBenchmark {
  private static final int ENTRIES = 1 << 16;
  private static final int DISTINCT = 1 << 14;

  /** The server's port, or 0 for no Redis. */
  @Param("0")
  int port;

  private final Cache<Object, Object> cache = Latchkey.newBuilder().maximumSize(ENTRIES).build();
  private final Object[] sequence = new Object[ENTRIES];
  private @Nullable Instances instances;

  /** One thread's place in the sequence. */
  @State(Scope.Thread)
  public static class Place {
    int next;

    @Setup
    public void spreadOut(ThreadParams thread) {
      next = thread.getThreadIndex() * (ENTRIES / thread.getThreadCount());
    }
  }

  @Setup
  public void fill() {
    if (port != 0) {
      instances = new Instances(port, List.of(cache, Latchkey.newBuilder().build()));
    }
    Object[] keys = Keys.ids(ENTRIES);
    Arrays.stream(keys).forEach(key -> cache.get(key, missing -> missing));
    var zipf = new Zipf(DISTINCT, 0.99, 1);
    Arrays.setAll(sequence, unused -> keys[zipf.next()]);
    System.gc();
  }

  @Benchmark
  public @Nullable Object hit(Place place) {
    return cache.getIfPresent(sequence[place.next++ & (ENTRIES - 1)]);
  }

  @TearDown
  public void verify() {
    try (Instances linked = instances) {
      if (linked != null) {
        linked.verify();
      }
      if (Arrays.stream(sequence).anyMatch(key -> cache.getIfPresent(key) == null)) {
        throw new IllegalStateException("some lookups missed");
      }
    }
  }
}
