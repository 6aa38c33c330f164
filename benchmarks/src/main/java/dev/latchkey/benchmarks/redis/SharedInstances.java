package dev.latchkey.benchmarks.redis;

import dev.latchkey.Cache;
import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.redis.ValueCodec;
import java.time.Duration;
import java.util.List;
import java.util.function.UnaryOperator;

/** Caches shared as on separate instances, starting with nothing in Redis. */
final class SharedInstances implements AutoCloseable {
  static final Duration LIFETIME = Duration.ofHours(1);

  private final Instances instances;

  SharedInstances(int port, List<Cache<String, String>> caches) {
    String name = "shared-" + System.nanoTime();
    ValueCodec<String> codec = ValueCodec.ofText(text -> text, text -> text);
    instances =
        new Instances(
            port,
            UnaryOperator.identity(),
            caches,
            (RedisInvalidation redis, Cache<String, String> cache) ->
                redis.share(name, cache, codec, LIFETIME));
  }

  @Override
  public void close() {
    try (instances) {
      instances.verify();
    }
  }
}
