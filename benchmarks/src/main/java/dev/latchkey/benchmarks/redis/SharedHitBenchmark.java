package dev.latchkey.benchmarks.redis;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.sync.RedisCommands;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** One caller's time for a value that Redis has: by a bare GET, or by a miss in a shared cache. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // Set by fill().
public class SharedHitBenchmark {
  static final int VALUE_BYTES = 200;

  private static final int KEYS = 1 << 10;
  private static final String VALUE = "v".repeat(VALUE_BYTES);

  @Param("0")
  int port;

  private final List<String> keys = IntStream.range(0, KEYS).mapToObj(i -> "key-" + i).toList();

  /** Stores each value and evicts it at once, so that every call goes to Redis. */
  private final Cache<String, String> cache =
      Latchkey.newBuilder().maximumSize(0).expireAfterWrite(SharedInstances.LIFETIME).build();

  private SharedInstances instances;
  private RedisClient client;
  private RedisCommands<String, String> bare;
  private int next;
  private int loads;

  @Setup
  public void fill() {
    client = RedisClient.create(RedisURI.create(LocalRedis.HOST, port));
    bare = client.connect().sync();
    instances = new SharedInstances(port, List.of(cache));
    for (String key : keys) {
      bare.set(key, VALUE);
      cache.get(key, missing -> VALUE);
    }
  }

  @Benchmark
  public String get() {
    return bare.get(keys.get(next++ & (KEYS - 1)));
  }

  @Benchmark
  public @Nullable String sharedHit() {
    return cache.get(keys.get(next++ & (KEYS - 1)), this::load);
  }

  private String load(String key) {
    loads++;
    return VALUE;
  }

  @TearDown
  public void verify() {
    instances.close();
    client.shutdown();
    if (loads > 0 || cache.estimatedSize() > 0) {
      throw new IllegalStateException("some calls were not answered by Redis");
    }
  }
}
