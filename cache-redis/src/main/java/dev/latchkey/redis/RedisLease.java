package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.SharedLevel;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/**
 * The right to store one key's value in Redis, while this instance loads it. It is open while it is
 * among its cache's {@link SharedCache#leases}, and whoever takes it out of there ends it. If the
 * last word does not reach Redis, the lease runs out by itself.
 */
final class RedisLease<V> implements SharedLevel.Turn<V> {
  private final SharedCache<?, V> cache;
  private final ScriptConnection redis;
  private final byte[] key;
  private final byte[] token;

  /** Whether Redis has an older value for the key, as it does during a refresh. */
  private final boolean replaces;

  /** No earlier than Redis gave it, so that the load's duration is never overstated. */
  private final long givenAt;

  /** Confined to the sharing thread, once the lease is open. */
  private long renewedAt;

  private RedisLease(
      SharedCache<?, V> cache, ScriptConnection redis, byte[] key, byte[] token, boolean replaces) {
    this.cache = cache;
    this.redis = redis;
    this.key = key;
    this.token = token;
    this.replaces = replaces;
    this.givenAt = cache.sharing.now();
    this.renewedAt = givenAt;
  }

  static <V> RedisLease<V> open(
      SharedCache<?, V> cache, ScriptConnection redis, byte[] key, byte[] token, boolean replaces) {
    var lease = new RedisLease<>(cache, redis, key, token, replaces);
    cache.leases.add(lease);
    cache.counters.leases.increment();
    return lease;
  }

  @Override
  public void loaded(V value, Set<String> tags, Duration lifetime) {
    long took = NANOSECONDS.toMillis(cache.sharing.now() - givenAt);
    if (!cache.leases.contains(this)) {
      return;
    }
    byte[] body = cache.encode(value, tags);
    if (body == null || cache.remover.removals.covering(key, tags) != null) {
      release(true);
    } else if (cache.leases.remove(this)) {
      run(Script.STORE, token, Script.argument(took), Script.argument(lifetime.toMillis()), body);
    }
  }

  @Override
  public void foundNothing() {
    release(true);
  }

  @Override
  public void giveUp() {
    release(false);
  }

  /** A refresh that cannot replace the older value removes it, or the next miss would fetch it. */
  private void release(boolean removeOlder) {
    if (cache.leases.remove(this)) {
      run(Script.RELEASE, token, Script.argument(removeOlder ? 1 : 0));
    }
  }

  /** Renews the lease if that is due, or gives it up at its limit. */
  void maintain(long now) {
    SharedSettings settings = cache.sharing.settings;
    if (now - givenAt >= cache.leaseLimit) {
      giveUp();
    } else if (now - renewedAt >= settings.renewAfter() && redis.isReady()) {
      renewedAt = now;
      run(Script.RENEW, token, Script.argument(NANOSECONDS.toMillis(settings.leaseTerm())));
    }
  }

  /** Uses the lease's own connection: after a failover it may exist where its voiding was lost. */
  private void run(Script script, byte[]... arguments) {
    byte[][] names = cache.keyspace.namesOf(List.of(key));
    // A later miss here must not get to Redis first, and find the value that is being removed.
    CompletableFuture<?> reply =
        replaces && script == Script.RELEASE
            ? redis.runInOrder(script, names, arguments)
            : redis.run(script, names, arguments);
    var unused =
        reply.whenComplete(
            (ignored, failure) -> {
              if (failure != null) {
                cache.sharing.schedule(0, () -> cache.reportFault(failure));
              }
            });
  }
}
