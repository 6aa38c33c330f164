package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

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
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntSupplier;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/**
 * Instances on a real server, each behind a proxy of its own, or on clients that a test supplies.
 *
 * <p>Their clock follows real time but is moved by a thread, a tick for each time it is scheduled,
 * so a pause of the whole JVM does not count. A test can also have it wait at a deadline, so that
 * one late thread is not mistaken for a broken bound.
 */
final class Fleet implements AutoCloseable {
  private static final long TICK_MILLIS = 5;

  /** About ten seconds, after which a deadline that is still not met passes, and a test fails. */
  private static final int TICKS_OF_PATIENCE = 2_000;

  /** A time that the clock passes only after skipping so many ticks. */
  private record Stop(long at, AtomicInteger ticks) {}

  record Instance(RedisInvalidation redis, Cache<Object, Object> cache, Proxy link) {}

  final RedisServer server;
  final ClientResources resources;
  final List<Instance> instances = new ArrayList<>();

  private final List<AbstractRedisClient> clients = new ArrayList<>();
  private final List<Proxy> links = new ArrayList<>();
  private final List<RedisServer> others = new ArrayList<>();
  private final AtomicLong nanos = new AtomicLong();
  private final ScheduledExecutorService ticks = Executors.newSingleThreadScheduledExecutor();
  private volatile Stop stop;

  @SuppressWarnings("FutureReturnValueIgnored") // Ends with its executor.
  Fleet(Path folder, String... serverArguments) throws IOException {
    server = new RedisServer(folder, serverArguments);
    resources = DefaultClientResources.create();
    ticks.scheduleWithFixedDelay(this::tick, 0, TICK_MILLIS, MILLISECONDS);
  }

  private void tick() {
    long next = now() + MILLISECONDS.toNanos(TICK_MILLIS);
    Stop ahead = stop;
    if (ahead == null || next <= ahead.at() || ahead.ticks().decrementAndGet() < 0) {
      nanos.addAndGet(MILLISECONDS.toNanos(TICK_MILLIS));
    }
  }

  /** Moves the clock at once. */
  void skip(Duration time) {
    nanos.addAndGet(time.toNanos());
  }

  /**
   * Has the clock wait a while at that time, in place of any earlier deadline. Only for what the
   * clock alone brings about, since the timeouts of connections go on meanwhile.
   */
  void waitAt(long deadline) {
    if (stop == null || stop.at() != deadline) {
      stop = new Stop(deadline, new AtomicInteger(TICKS_OF_PATIENCE));
    }
  }

  /** Keeps the instances from checking their server, and from noticing any silence. */
  void stopClock() {
    stop = new Stop(now(), new AtomicInteger(Integer.MAX_VALUE));
  }

  void runClock() {
    stop = null;
  }

  /** Asserts that the passing of this much time brings the condition about. */
  void assertWithin(Duration limit, String what, Callable<Boolean> condition) {
    long deadline = now() + limit.toNanos();
    waitAt(deadline);
    eventually(what, condition);
    assertThat(now()).as(what).isLessThanOrEqualTo(deadline);
    runClock();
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
    // Each instance would wait for a server or a link that does not answer.
    others.forEach(RedisServer::thaw);
    server.thaw();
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
