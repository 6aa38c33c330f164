package dev.latchkey.benchmarks.redis;

import dev.latchkey.Cache;
import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.redis.RedisInvalidation.State;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BiConsumer;
import java.util.function.UnaryOperator;
import java.util.logging.Level;
import java.util.logging.Logger;

/** Caches linked as on separate instances, each with its own connections. */
final class Instances implements AutoCloseable {
  // The field keeps the setting alive.
  private static final Logger LOG = Logger.getLogger("dev.latchkey.redis");
  private static final Duration PATIENCE = Duration.ofSeconds(30);

  private final RedisClient client;
  private final List<RedisInvalidation> all = new ArrayList<>();
  private final long clearsAtStart;

  Instances(int port, List<Cache<Object, Object>> caches) {
    this(port, UnaryOperator.identity(), caches);
  }

  Instances(
      int port,
      UnaryOperator<RedisInvalidation.Builder> settings,
      List<Cache<Object, Object>> caches) {
    this(port, settings, caches, (redis, cache) -> redis.link("benchmark", cache));
  }

  <C> Instances(
      int port,
      UnaryOperator<RedisInvalidation.Builder> settings,
      List<C> caches,
      BiConsumer<RedisInvalidation, C> link) {
    LOG.setLevel(Level.WARNING);
    client = RedisClient.create(RedisURI.create(LocalRedis.HOST, port));
    caches.forEach(unused -> all.add(settings.apply(RedisInvalidation.newBuilder(client)).start()));
    long start = System.nanoTime();
    while (!areConnected()) {
      if (System.nanoTime() - start > PATIENCE.toNanos()) {
        close();
        throw new Refusal("the instances did not meet on redis-server's port " + port + ".");
      }
      LockSupport.parkNanos(10_000_000);
    }
    for (int i = 0; i < caches.size(); i++) {
      link.accept(all.get(i), caches.get(i));
    }
    clearsAtStart = clears();
  }

  /** Fails a measurement in which a cache was emptied, which would flatter or spoil it. */
  void verify() {
    if (!areConnected() || clears() > clearsAtStart) {
      throw new Refusal(
          "an instance lost its connection or cleared its cache; the machine cannot keep up: "
              + all.stream().map(RedisInvalidation::stats).toList());
    }
  }

  private boolean areConnected() {
    return all.stream()
        .allMatch(
            one -> one.state() == State.CONNECTED && one.stats().peerCount() >= all.size() - 1);
  }

  private long clears() {
    return all.stream()
        .map(RedisInvalidation::stats)
        .mapToLong(stats -> stats.clearCount() + stats.overflowCount())
        .sum();
  }

  @Override
  public void close() {
    all.forEach(RedisInvalidation::close);
    client.shutdown();
  }
}
