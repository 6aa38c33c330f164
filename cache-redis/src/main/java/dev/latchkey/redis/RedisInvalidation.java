package dev.latchkey.redis;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import dev.latchkey.Ticker;
import io.lettuce.core.AbstractRedisClient;
import io.lettuce.core.RedisClient;
import io.lettuce.core.cluster.RedisClusterClient;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * Makes a write or invalidation on one instance of a service invalidate the same key in the others,
 * through Redis's publish and subscribe. Hits never touch Redis, and writers never wait for it. A
 * cache that is {@linkplain #share shared} also keeps its values in Redis, so that one load serves
 * every instance.
 *
 * <pre>{@code
 * RedisInvalidation redis = RedisInvalidation.newBuilder(client).namespace("shop").start();
 * redis.link("products", products);
 * }</pre>
 *
 * <p>Whenever a message may have been missed, the linked caches are cleared. An instance that is
 * cut off from Redis stops serving from memory within {@link Builder#maxStaleness}. This class is
 * thread-safe; one object serves any number of caches.
 */
public final class RedisInvalidation implements AutoCloseable {
  /** How an instance stands with Redis. */
  public enum State {
    /** Invalidations flow both ways. */
    CONNECTED,
    /** Redis is out of reach, but the caches are still within the bound and serve from memory. */
    DISCONNECTED,
    /** The caches may be missing invalidations, so they hold nothing and every read loads. */
    SUSPENDED,
    /** {@link RedisInvalidation#close} was called. */
    CLOSED
  }

  private final Protocol protocol;
  private final Workers workers;
  private final Sharing sharing;

  /** Set at the end of closing, after which Redis confirms nothing more. */
  private volatile boolean stopped;

  private RedisInvalidation(Protocol protocol, Workers workers, SharedSettings shared) {
    this.protocol = protocol;
    this.workers = workers;
    this.sharing = new Sharing(protocol, shared, workers::session);
  }

  /**
   * Begins to configure an instance.
   *
   * @param client a {@link RedisClient} created with an address, or a {@link RedisClusterClient}.
   *     It stays the caller's, to shut down after {@link #close}.
   */
  public static Builder newBuilder(AbstractRedisClient client) {
    checked(client);
    return new Builder(() -> client);
  }

  /**
   * Begins to configure an instance whose client may be replaced. The supplier is asked every few
   * seconds, so it should return the present client and not create one. The instance moves if that
   * client leads to another server.
   */
  public static Builder newBuilder(Supplier<? extends AbstractRedisClient> client) {
    requireNonNull(client, "client");
    return new Builder(() -> checked(client.get()));
  }

  private static AbstractRedisClient checked(AbstractRedisClient client) {
    requireNonNull(client, "client");
    if (client instanceof RedisClient || client instanceof RedisClusterClient) {
      return client;
    }
    throw new IllegalArgumentException(
        "client must be a RedisClient or a RedisClusterClient, not " + client.getClass().getName());
  }

  /**
   * Keeps the cache coherent with those of the same name on the other instances, until it is
   * unlinked. This empties the cache, since nothing vouches for what it held.
   *
   * @throws IllegalArgumentException if the name is empty or takes over 1,024 bytes in UTF-8
   * @throws IllegalStateException if the name or the cache is linked already, or this is closed
   */
  public void link(String name, Cache<?, ?> cache) {
    requireNonNull(cache, "cache");
    protocol.link(Fields.checkedName(requireNonNull(name, "name"), "A cache's name"), cache);
  }

  /**
   * As {@link #link}, and shares the cache's loads too. A miss takes its value from Redis, or waits
   * for the instance that is loading it, or else loads it and stores it there. An invalidation
   * removes the value from Redis and keeps older loads from storing theirs. While Redis is slow or
   * down, each instance loads for itself.
   *
   * <p>The first call waits up to three seconds for a connection of its own.
   *
   * @param lifetime how long a value may be served after its load, from Redis or from any instance.
   *     A shorter expiry of the cache's own applies in Redis too.
   * @throws IllegalArgumentException as {@link #link} does, or unless the lifetime is from a
   *     millisecond to ten years
   * @throws IllegalStateException as {@link #link} does, or if the cache has weak keys
   */
  public <K, V> void share(
      String name, Cache<K, V> cache, ValueCodec<V> values, Duration lifetime) {
    Fields.checkedName(requireNonNull(name, "name"), "A cache's name");
    requireNonNull(cache, "cache");
    requireNonNull(values, "values");
    var shared = new SharedCache<>(sharing, name, cache, values, checkedTime(lifetime, "lifetime"));
    sharing.add(shared);
    try {
      protocol.link(name, cache, shared);
    } catch (RuntimeException e) {
      shared.close();
      throw e;
    }
    sharing.awaitStart();
  }

  private static Duration checkedTime(Duration time, String name) {
    if (requireNonNull(time, name).compareTo(Duration.ofMillis(1)) < 0 || time.toDays() > 3_653) {
      throw new IllegalArgumentException(
          name + " must be from a millisecond to ten years, not " + time);
    }
    return time;
  }

  /**
   * Waits until Redis has confirmed every write and invalidation that this instance made before the
   * call: it has removed their shared values and accepted their messages. A crash of this instance
   * can no longer lose them, and the others apply them as the messages arrive.
   *
   * @return false if the time passed first, in which case they are still sent, or if this is closed
   */
  public boolean awaitConfirmed(Duration timeout) throws InterruptedException {
    long nanos = Math.max(0, TimeUnit.NANOSECONDS.convert(requireNonNull(timeout, "timeout")));
    long start = System.nanoTime();
    return !protocol.isClosed()
        && new Confirmation(sharing.unconfirmed()).await(nanos, () -> stopped)
        && protocol.sender.awaitPublished(nanos - (System.nanoTime() - start), () -> stopped);
  }

  /** Returns whether shared loads can go to Redis now. */
  boolean isSharing() {
    return sharing.readyConnection() != null && !protocol.isSuspended();
  }

  /** Returns whether Redis has answered all that the shared caches have sent. */
  boolean isIdle() {
    ScriptConnection open = sharing.openConnection();
    return open == null || open.whenAnswered().isDone();
  }

  /**
   * Makes the named cache a local one again, and returns whether it was linked. Its writes so far
   * are still sent.
   */
  public boolean unlink(String name) {
    return protocol.unlink(requireNonNull(name, "name"));
  }

  /** Returns how this instance stands with Redis now. */
  public State state() {
    if (protocol.isClosed()) {
      return State.CLOSED;
    }
    if (protocol.isSuspended()) {
      return State.SUSPENDED;
    }
    return workers.isConnected() ? State.CONNECTED : State.DISCONNECTED;
  }

  /** Returns the counts so far. */
  public RedisStats stats() {
    return protocol.stats();
  }

  /**
   * Unlinks every cache, sends what is queued, and tells the others that this instance has left, so
   * that they need not clear. It waits for Redis for at most three seconds, and with shared caches
   * for the {@link Builder#sharedTimeout} more. A thread that is interrupted already waits too, and
   * stays interrupted.
   */
  @Override
  public void close() {
    boolean interrupted = Thread.interrupted();
    try {
      protocol.close();
      sharing.finish();
      workers.stop();
      sharing.close();
    } finally {
      stopped = true;
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Configures a {@link RedisInvalidation}. */
  public static final class Builder {
    private static final Duration SHORTEST_BOUND = Duration.ofMillis(100);
    private static final Duration LONGEST_BOUND = Duration.ofDays(1);

    private final Supplier<? extends AbstractRedisClient> client;
    private final List<KeyCodec<?>> codecs = new ArrayList<>();
    private String namespace = "default";
    private Duration maxStaleness = Duration.ofSeconds(10);
    private Duration peerTimeout = Duration.ofMinutes(1);
    private int queueCapacity = 10_000;
    private Duration sharedTimeout = Duration.ofMillis(500);
    private Duration turnLimit = Duration.ofSeconds(30);
    private long turnTerm = SharedSettings.TURN_TERM;
    private int maximumValueSize = 1 << 20;

    private Builder(Supplier<? extends AbstractRedisClient> client) {
      this.client = client;
    }

    /**
     * Sets which instances hear each other: those on the channel {@code latchkey:<namespace>}. Give
     * each application and environment its own, as channels ignore Redis's database numbers. The
     * default is {@code default}.
     */
    public Builder namespace(String namespace) {
      this.namespace = Fields.checkedName(requireNonNull(namespace, "namespace"), "namespace");
      return this;
    }

    /**
     * Sets how long a value may be served after another instance has invalidated it, when Redis or
     * the network fails. It is also the longest that a cut-off instance serves from memory.
     * Instances may differ in it, as they do while a new value is rolled out. The default is 10
     * seconds.
     *
     * @throws IllegalArgumentException unless it is from 100 milliseconds to one day
     */
    public Builder maxStaleness(Duration maxStaleness) {
      requireNonNull(maxStaleness, "maxStaleness");
      if (maxStaleness.compareTo(SHORTEST_BOUND) < 0 || maxStaleness.compareTo(LONGEST_BOUND) > 0) {
        throw new IllegalArgumentException(
            "maxStaleness must be from 100 milliseconds to one day, not " + maxStaleness);
      }
      this.maxStaleness = maxStaleness;
      return this;
    }

    /**
     * Sets how long an instance that fell silent is assumed to be cut off and still writing, rather
     * than dead. Until then the others clear their caches often enough to keep the bound; with zero
     * they clear once. If Redis confirms that the instance's connection has closed, they stop after
     * {@link #maxStaleness} at the latest. The default is one minute.
     *
     * @throws IllegalArgumentException if it is negative
     */
    public Builder peerTimeout(Duration peerTimeout) {
      if (requireNonNull(peerTimeout, "peerTimeout").isNegative()) {
        throw new IllegalArgumentException("peerTimeout must not be negative: " + peerTimeout);
      }
      this.peerTimeout = peerTimeout;
      return this;
    }

    /**
     * Sets how many invalidations each cache may have waiting for Redis. One more turns them into
     * "clear this cache". The default is 10,000.
     *
     * @throws IllegalArgumentException unless it is positive
     */
    public Builder queueCapacity(int queueCapacity) {
      if (queueCapacity <= 0) {
        throw new IllegalArgumentException("queueCapacity must be positive, not " + queueCapacity);
      }
      this.queueCapacity = queueCapacity;
      return this;
    }

    /**
     * Sets how long a shared cache's load waits for Redis to answer before it goes ahead alone.
     * Later loads do not wait at all until Redis answers in time again. A quarter of the cache's
     * {@code loadTimeout} applies if that is less. The default is 500 milliseconds.
     *
     * @throws IllegalArgumentException unless it is from a millisecond to ten years
     */
    public Builder sharedTimeout(Duration sharedTimeout) {
      this.sharedTimeout = checkedTime(sharedTimeout, "sharedTimeout");
      return this;
    }

    /**
     * Sets how long a shared cache's load can keep other instances waiting. After that another
     * takes over, and the slow result stays local. A cache's shorter {@code loadTimeout} has the
     * same effect. The default is 30 seconds.
     *
     * @throws IllegalArgumentException unless it is from a millisecond to ten years
     */
    public Builder turnLimit(Duration turnLimit) {
      this.turnLimit = checkedTime(turnLimit, "turnLimit");
      return this;
    }

    /**
     * The former name of {@link #turnLimit}.
     *
     * @deprecated Use {@link #turnLimit}.
     */
    @Deprecated
    @SuppressWarnings("InlineMeSuggester")
    public Builder leaseLimit(Duration leaseLimit) {
      return turnLimit(checkedTime(leaseLimit, "leaseLimit"));
    }

    Builder turnTerm(Duration turnTerm) {
      this.turnTerm = turnTerm.toNanos();
      return this;
    }

    /**
     * Sets how many bytes an encoded value and its tags may take in Redis. A larger one stays
     * local. The default is one mebibyte.
     *
     * @throws IllegalArgumentException unless it is from one byte to 256 mebibytes
     */
    public Builder maximumValueSize(int bytes) {
      if (bytes <= 0 || bytes > 256 << 20) {
        throw new IllegalArgumentException(
            "maximumValueSize must be from one byte to 256 mebibytes, not " + bytes + " bytes");
      }
      this.maximumValueSize = bytes;
      return this;
    }

    /**
     * Adds a codec for keys that cannot travel unaided. Of several that fit a key, the first
     * encodes it.
     *
     * @throws IllegalArgumentException if another codec has the same name
     */
    public Builder keyCodec(KeyCodec<?> codec) {
      String name = requireNonNull(codec, "codec").name();
      if (codecs.stream().anyMatch(other -> other.name().equals(name))) {
        throw new IllegalArgumentException("Two key codecs are named '" + name + "'");
      }
      codecs.add(codec);
      return this;
    }

    /**
     * Starts the instance. It waits up to three seconds for the first connection; if Redis is down,
     * it returns all the same and keeps trying.
     *
     * @throws IllegalArgumentException if the client was created without an address
     */
    public RedisInvalidation start() {
      return start(Ticker.systemTicker());
    }

    private boolean hasNoAddress() {
      try {
        return client.get() instanceof RedisClient plain && ClientAddresses.hasNone(plain);
      } catch (RuntimeException e) {
        // A supplier may have no client yet. Connecting reports that, and asks again.
        return false;
      }
    }

    RedisInvalidation start(Ticker ticker) {
      if (hasNoAddress()) {
        throw new IllegalArgumentException(
            "The RedisClient has no address to connect to. Create it with a RedisURI.");
      }
      var settings =
          new Settings(
              namespace,
              maxStaleness.toNanos(),
              TimeUnit.NANOSECONDS.convert(peerTimeout),
              queueCapacity,
              List.copyOf(codecs));
      var protocol = new Protocol(settings, ticker, UUID.randomUUID());
      var workers = new Workers(protocol, client);
      workers.start();
      return new RedisInvalidation(
          protocol,
          workers,
          new SharedSettings(
              sharedTimeout.toNanos(), turnTerm, turnLimit.toNanos(), maximumValueSize));
    }
  }
}
