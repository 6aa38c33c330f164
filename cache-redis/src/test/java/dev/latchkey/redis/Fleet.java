package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.RedisInvalidation.State;
import dev.latchkey.redis.testing.Proxy;
import dev.latchkey.redis.testing.RedisServer;
import io.lettuce.core.AbstractRedisClient;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.sync.RedisCommands;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.DefaultClientResources;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntSupplier;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/**
 * Instances on a real server, each behind a proxy of its own, or on clients that a test supplies.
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

  private final List<AbstractRedisClient> clients = new ArrayList<>();
  private final List<Proxy> links = new ArrayList<>();
  private final List<RedisServer> others = new ArrayList<>();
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
    Proxy link = proxyTo(server::port);
    return start(RedisInvalidation.newBuilder(client(link.port())), settings, link);
  }

  /** Starts an instance that has no proxy, and waits until it is connected. */
  Instance startOn(Supplier<? extends AbstractRedisClient> client, Duration bound) {
    Instance instance =
        start(RedisInvalidation.newBuilder(client), builder -> builder.maxStaleness(bound), null);
    eventually("it connects", () -> instance.redis().state() == State.CONNECTED);
    return instance;
  }

  Instance start(
      RedisInvalidation.Builder builder,
      UnaryOperator<RedisInvalidation.Builder> settings,
      Proxy link) {
    RedisInvalidation redis = settings.apply(builder).start(this::now);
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
    return client(RedisURI.create(RedisServer.HOST, port));
  }

  Proxy proxyTo(IntSupplier port) throws IOException {
    var link = new Proxy(port);
    links.add(link);
    return link;
  }

  RedisClient client(RedisURI address) {
    RedisClient client = RedisClient.create(resources, address);
    clients.add(client);
    return client;
  }

  RedisClusterClient clusterClient(List<RedisServer> seeds) {
    var client =
        RedisClusterClient.create(resources, seeds.stream().map(RedisServer::uri).toList());
    clients.add(client);
    return client;
  }

  /** Keeps a server until the instances and their clients have ended. */
  RedisServer keep(RedisServer other) {
    others.add(other);
    return other;
  }

  /** Returns how long the reader goes on serving a key that the writer invalidates now. */
  Duration timeToReach(Instance writer, Instance reader) {
    Object key = UUID.randomUUID();
    reader.cache().get(key, unused -> "old");
    writer.cache().invalidate(key);
    return timeUntil("the old value is gone", () -> reader.cache().getIfPresent(key) == null);
  }

  Duration timeUntil(String what, Callable<Boolean> condition) {
    long start = now();
    eventually(what, condition);
    return Duration.ofNanos(now() - start);
  }

  /** Lets that much time pass on the instances' clock. */
  void pass(Duration time) {
    long end = now() + time.toNanos();
    eventually("the time has passed", () -> now() >= end);
  }

  /** Waits until every instance has had a key from every other, by a message and not a clear. */
  void awaitExchange() {
    eventually("all have met", this::isWhole);
    for (Instance writer : instances) {
      for (Instance reader : instances) {
        long before = reader.redis().stats().receivedCount();
        eventually(
            "a key arrives",
            () -> {
              writer.cache().invalidate("probe");
              return writer.equals(reader) || reader.redis().stats().receivedCount() > before;
            });
      }
    }
  }

  @Override
  public void close() {
    links.forEach(Proxy::heal);
    links.forEach(Proxy::hangUp);
    instances.forEach(instance -> instance.redis().close());
    clients.forEach(AbstractRedisClient::shutdown);
    resources.shutdown(0, 2_000, MILLISECONDS).syncUninterruptibly();
    ticks.shutdownNow();
    // The ports are given up only when no client is left to call them.
    links.forEach(Proxy::close);
    others.forEach(RedisServer::close);
    server.close();
  }
}
