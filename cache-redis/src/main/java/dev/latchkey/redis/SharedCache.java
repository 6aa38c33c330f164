package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.Cache;
import dev.latchkey.SharedLevel;
import dev.latchkey.redis.ValueFormat.Stored;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * One cache's values in Redis. A {@link Lookup} finds a value or gets a {@link RedisLease}, and the
 * {@link Remover} takes values out. Every fault ends in a local load, and is counted here.
 */
final class SharedCache<K, V> implements SharedLevel<K, V> {
  final String name;
  final Sharing sharing;
  final SharedCounters counters;
  final Keyspace keyspace;
  final Remover remover;
  final long leaseLimit;
  final Set<RedisLease<V>> leases = ConcurrentHashMap.newKeySet();

  private final KeyFormat keys;
  private final ValueFormat<V> values;
  private final Duration lifetime;
  private final SparseLog badKeys;
  private final SparseLog unwritable;
  private final SparseLog unreadable;
  private final SparseLog faults;

  private volatile boolean closed;

  SharedCache(
      Sharing sharing, String name, Cache<K, V> cache, ValueCodec<V> codec, Duration lifetime) {
    this.name = name;
    this.sharing = sharing;
    this.counters = sharing.counters;
    this.keys = new KeyFormat(sharing.link.codecs(), List.of());
    this.lifetime = lifetime;
    this.values = new ValueFormat<>(codec, sharing.settings.maxValueBytes());
    this.keyspace = new Keyspace(sharing.link.namespace(), name);
    this.remover = new Remover(sharing, keyspace, lifetime.toNanos(), sharing.link.queueCapacity());
    Duration timeout = cache.policy().loadTimeout().orElse(null);
    this.leaseLimit =
        Math.min(
            sharing.settings.leaseLimit(),
            timeout == null ? Long.MAX_VALUE : NANOSECONDS.convert(timeout));
    this.badKeys = new SparseLog(sharing::now);
    this.unwritable = new SparseLog(sharing::now);
    this.unreadable = new SparseLog(sharing::now);
    this.faults = new SparseLog(sharing::now);
  }

  @Override
  public CompletableFuture<Map<K, Answer<V>>> lookUp(Map<K, Duration> wanted, Executor executor) {
    var lookup = new Lookup<>(this, executor);
    lookup.start(wanted);
    return lookup.result;
  }

  @Override
  public Duration lifetime() {
    return lifetime;
  }

  /** Returns the connection to ask, or null if loads have to go ahead without Redis. */
  @Nullable ScriptConnection usableConnection() {
    return closed || sharing.isSuspended() ? null : sharing.readyConnection();
  }

  byte @Nullable [] encodeKey(K key) {
    try {
      return keys.encode(key);
    } catch (FormatException e) {
      counters.bypasses.increment();
      badKeys.warn(
          "A load of the cache '%s' is not shared, because %s.".formatted(name, e.getMessage()),
          e.getCause());
      return null;
    }
  }

  byte @Nullable [] encode(V value, Set<String> tags) {
    try {
      return values.encode(value, tags);
    } catch (FormatException e) {
      counters.valueFailures.increment();
      unwritable.warn(
          "A value of the cache '%s' is not shared, because %s.".formatted(name, e.getMessage()),
          e.getCause());
      return null;
    }
  }

  @Nullable Stored<V> decode(byte[] bytes) {
    try {
      return values.decode(bytes);
    } catch (FormatException e) {
      counters.valueFailures.increment();
      unreadable.warn(
          "A value of the cache '%s' in Redis is loaded anew, because %s."
              .formatted(name, e.getMessage()),
          e.getCause());
      return null;
    }
  }

  void reportFault(Throwable failure) {
    if (!closed) {
      faults.warn(
          "Loads of the cache '%s' go ahead without Redis: %s."
              .formatted(
                  name, failure instanceof CompletionException ? failure.getCause() : failure),
          null);
    }
  }

  /** Renews leases and repeats invalidations. Only on the sharing thread. */
  void maintain(long now) {
    leases.forEach(lease -> lease.maintain(now));
    remover.send();
  }

  /** Gives up the leases, as the loads that hold them will hear of no more invalidations. */
  void close() {
    closed = true;
    leases.forEach(RedisLease::giveUp);
  }

  boolean isClosed() {
    return closed;
  }

  /** Returns whether it is closed and has nothing left to do. */
  boolean isFinished() {
    return closed && leases.isEmpty() && remover.removals.isIdle();
  }
}
