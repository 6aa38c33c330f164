package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.Cache;
import dev.latchkey.SharedLevel;
import dev.latchkey.redis.ValueFormat.Stored;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * One cache's values in Redis. A {@link Lookup} finds a value or gets one of the {@link Turns}, and
 * the {@link Remover} takes values out. Every fault ends in a local load, and is counted here.
 */
final class SharedCache<K, V> implements SharedLevel<K, V> {
  final String name;
  final Sharing sharing;
  final SharedCounters counters;
  final Keyspace keyspace;
  final Remover remover;
  final Turns<V> turns;
  final KeyFormat keys;
  final ForeignKeys foreignKeys;

  /** The nanoseconds for which a load waits for Redis. They leave its loader time to run. */
  final long timeout;

  private final ValueFormat<V> values;
  private final Duration lifetime;
  private final SparseLog badKeys;
  private final SparseLog unwritable;
  private final SparseLog unreadable;
  private final SparseLog faults;

  private volatile @Nullable Rules<K, V> rules;
  private volatile boolean closed;

  /** About the largest of the recent values. A lost update only makes it a worse guess. */
  private volatile long valueBytes;

  SharedCache(
      Sharing sharing, String name, Cache<K, V> cache, ValueCodec<V> codec, Duration lifetime) {
    this.name = name;
    this.sharing = sharing;
    this.counters = sharing.counters;
    this.keys = new KeyFormat(sharing.link.codecs(), cache.asMap().keySet());
    this.valueBytes = sharing.settings.maxValueBytes();
    this.lifetime = lifetime;
    this.values = new ValueFormat<>(codec, sharing.settings.maxValueBytes());
    this.keyspace = new Keyspace(sharing.link.namespace(), name);
    this.remover = new Remover(sharing, keyspace, lifetime.toNanos(), sharing.link.queueCapacity());
    this.foreignKeys = new ForeignKeys(keys, remover);
    long loadTimeout =
        cache.policy().loadTimeout().map(NANOSECONDS::convert).orElse(Long.MAX_VALUE);
    this.timeout = Math.min(sharing.settings.timeout(), loadTimeout / 4);
    long turnLimit = Math.min(sharing.settings.turnLimit(), loadTimeout);
    this.turns = new Turns<>(this, sharing.settings, turnLimit);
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

  @Override
  public void attach(Rules<K, V> rules) {
    this.rules = rules;
  }

  /** Returns whether any tag's invalidation concerns all of this cache's values. */
  boolean isUntagged() {
    Rules<K, V> known = rules;
    return known != null && !known.hasTags();
  }

  /**
   * Returns the age from which this cache cannot use a stored value. That is -1 if it lacks one of
   * the tags that it would get here, whose invalidation would then miss it.
   */
  long allowedMillis(K key, Stored<V> stored) {
    Rules<K, V> known = rules;
    if (known == null) {
      return lifetime.toMillis();
    }
    try {
      return stored.tags().containsAll(known.tags(key, stored.value()))
          ? known.lifetime(key, stored.value()).toMillis()
          : -1;
    } catch (Throwable fromTagsOrExpiry) {
      return -1; // If the loader's value meets the same fault, the cache reports it.
    }
  }

  void noteValueBytes(int bytes) {
    valueBytes = Math.max(bytes, valueBytes * 3 / 4);
  }

  long expectedReplyBytes(int keyCount) {
    long each = valueBytes;
    return Math.min(keyCount * each, Script.REPLY_BYTES + each);
  }

  /** Returns the connection to ask, or null if loads have to go ahead without Redis. */
  @Nullable ScriptConnection usableConnection() {
    return closed || sharing.isSuspended() ? null : sharing.readyConnection();
  }

  /** As {@link #usableConnection}, for a lookup that has yet to begin. */
  @Nullable ScriptConnection connectionForLookup() {
    ScriptConnection usable = usableConnection();
    if (usable != null && usable.isBacklogged()) {
      reportFault("values are loaded faster than Redis takes them");
      return null;
    }
    return usable;
  }

  byte @Nullable [] encodeKey(K key) {
    try {
      return keys.encode(key);
    } catch (FormatException e) {
      badKeys.warn(
          "A load of the cache '%s' is not shared, because %s.".formatted(name, e.getMessage()),
          e.getCause());
      return null;
    }
  }

  byte @Nullable [] encode(V value, Set<String> tags) {
    try {
      byte[] body = values.encode(value, tags);
      noteValueBytes(body.length);
      return body;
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
    reportFault(
        String.valueOf(failure instanceof CompletionException ? failure.getCause() : failure));
  }

  private void reportFault(String reason) {
    if (!closed) {
      faults.warn(
          "Loads of the cache '%s' go ahead without Redis: %s.".formatted(name, reason), null);
    }
  }

  /** Renews turns and sends removals. Only on the sharing thread. */
  void maintain(long now) {
    turns.maintain(now);
    remover.send();
  }

  /** Gives up the turns, as the loads that hold them will hear of no more invalidations. */
  void close() {
    closed = true;
    turns.giveUpAll();
  }

  boolean isClosed() {
    return closed;
  }

  /** Returns whether it is closed and has nothing left to do. */
  boolean isFinished() {
    return closed && turns.isEmpty() && remover.isIdle();
  }
}
