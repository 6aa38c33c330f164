package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.RedisInvalidation.State;
import dev.latchkey.redis.testing.Proxy;
import dev.latchkey.redis.testing.RedisServer;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.sync.RedisCommands;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.DefaultClientResources;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.UnaryOperator;

/**
 * Instances on a real server, each behind a proxy of its own.
 *
 * <p>Their clock follows real time but is moved by a thread, a tick for each time it is scheduled.
 * On an overloaded machine it slows down with the threads under test, so their lateness is not
 * mistaken for a broken bound.
 */
final class Fleet implements AutoCloseable {
  private static final long TICK_MILLIS = 5;

  record Instance(RedisInvalidation redis, Cache<Object, Object> cache, Proxy link) {}

  final RedisServer server;
  final ClientResources resources;
  final List<Instance> instances = new ArrayList<>();

  private final List<RedisClient> clients = new ArrayList<>();
  private final AtomicLong nanos = new AtomicLong();
  private final ScheduledExecutorService ticks = Executors.newSingleThreadScheduledExecutor();

  @SuppressWarnings("FutureReturnValueIgnored") // Ends with its executor.
  Fleet(Path folder, String... serverArguments) throws IOException {
    server = new RedisServer(folder, serverArguments);
    resources = DefaultClientResources.create();
    ticks.scheduleWithFixedDelay(
        () -> nanos.addAndGet(MILLISECONDS.toNanos(TICK_MILLIS)), 0, TICK_MILLIS, MILLISECONDS);
  }

  long now() {
    return nanos.get();
  }

  Instance start(UnaryOperator<RedisInvalidation.Builder> settings) throws IOException {
    var link = new Proxy(server::port);
    RedisInvalidation redis =
        settings.apply(RedisInvalidation.newBuilder(client(link.port()))).start(this::now);
    var instance = new Instance(redis, Latchkey.newBuilder().build(), link);
    redis.link("cache", instance.cache());
    instances.add(instance);
    return instance;
  }

  /** Starts three instances, and waits until they know each other. */
  void startThree(Duration bound) throws IOException {
    for (int i = 0; i < 3; i++) {
      start(builder -> builder.maxStaleness(bound));
    }
    eventually("all have met", this::isWhole);
  }

  boolean isWhole() {
    return instances.stream()
        .map(Instance::redis)
        .allMatch(
            redis ->
                redis.state() == State.CONNECTED
                    && redis.stats().peerCount() == instances.size() - 1);
  }

  RedisCommands<byte[], byte[]> commands() {
    return client(server.port()).connect(ByteArrayCodec.INSTANCE).sync();
  }

  private RedisClient client(int port) {
    RedisClient client = RedisClient.create(resources, RedisURI.create(RedisServer.HOST, port));
    clients.add(client);
    return client;
  }

  @Override
  public void close() {
    instances.forEach(instance -> instance.link().heal());
    instances.forEach(instance -> instance.link().hangUp());
    instances.forEach(instance -> instance.redis().close());
    clients.forEach(RedisClient::shutdown);
    resources.shutdown(0, 2_000, MILLISECONDS).syncUninterruptibly();
    ticks.shutdownNow();
    // The ports are given up only when no client is left to call them.
    instances.forEach(instance -> instance.link().close());
    server.close();
  }
}
