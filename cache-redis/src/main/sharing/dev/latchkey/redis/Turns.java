package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.redis.Message.EncodedKey;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The turns that this instance holds for one cache. A turn is the right to store one key's value in
 * Redis. It is <em>open</em> while its load runs, and is renewed until Redis has had its last word.
 * If that word is lost, the turn runs out by itself.
 */
final class Turns<V> {
  private final SharedCache<?, V> cache;
  private final SharedSettings settings;
  private final long limit;
  private final Set<Grant> grants = ConcurrentHashMap.newKeySet();

  /** The latest open turn of each key. Redis has voided any earlier one. */
  private final Map<ByteBuffer, KeyTurn> open = new ConcurrentHashMap<>();

  Turns(SharedCache<?, V> cache, SharedSettings settings, long limit) {
    this.cache = cache;
    this.settings = settings;
    this.limit = limit;
  }

  /** Returns whether the token is that of a turn whose load is running here. */
  boolean isOpen(byte[] key, Token token) {
    KeyTurn turn = open.get(ByteBuffer.wrap(key));
    return turn != null && turn.grant.token.equals(token);
  }

  /** Returns whether the thread has a turn that it must itself end. */
  boolean isAnyHeldBy(Thread thread) {
    return grants.stream()
        .anyMatch(
            grant ->
                thread.equals(grant.owner)
                    && grant.turns.stream().anyMatch(turn -> !turn.ended.get()));
  }

  boolean isEmpty() {
    return grants.isEmpty();
  }

  /** Renews the turns for which that is due, and gives up those at their limit. */
  void maintain(long now) {
    grants.forEach(grant -> grant.maintain(now));
  }

  void giveUpAll() {
    grants.forEach(grant -> grant.turns.forEach(KeyTurn::giveUp));
  }

  /** The turns that one script gave, which one script renews. */
  final class Grant {
    /** The one that gave them: after a failover they may exist where their voiding was lost. */
    private final ScriptConnection redis;

    private final Token token;
    private final @Nullable Thread owner;
    private final Set<KeyTurn> turns = ConcurrentHashMap.newKeySet();

    /** No earlier than Redis gave them, so that the load's duration is never overstated. */
    private final long givenAt = cache.sharing.now();

    // Confined to the sharing thread, once a turn has been added.
    private long renewedAt = givenAt;
    private @Nullable CompletableFuture<?> renewal;

    /** Takes the thread that will load, or null if the caller does not block. */
    Grant(ScriptConnection redis, Token token, @Nullable Thread owner) {
      this.redis = redis;
      this.token = token;
      this.owner = owner;
    }

    /** Opens a turn, which {@code replaces} a value if Redis has one that others may still use. */
    Turn<V> add(byte[] key, boolean replaces) {
      var turn = new KeyTurn(this, key, replaces);
      open.put(ByteBuffer.wrap(key), turn);
      synchronized (this) {
        turns.add(turn);
        grants.add(this);
      }
      cache.counters.turns.increment();
      return turn;
    }

    private synchronized void remove(KeyTurn turn) {
      turns.remove(turn);
      if (turns.isEmpty()) {
        grants.remove(this);
      }
    }

    private void maintain(long now) {
      if (now - givenAt >= limit) {
        turns.forEach(KeyTurn::giveUp);
      } else if (now - renewedAt >= settings.renewAfter()
          && (renewal == null || renewal.isDone())) {
        renewedAt = now;
        List<byte[]> keys = turns.stream().map(turn -> turn.key).toList();
        if (!keys.isEmpty()) {
          byte[] term = Script.argument(NANOSECONDS.toMillis(settings.turnTerm()));
          renewal = redis.run(Script.RENEW, cache.keyspace.namesOf(keys), token.bytes(), term);
        }
      }
    }
  }

  private final class KeyTurn implements Turn<V> {
    final Grant grant;
    final byte[] key;
    final boolean replaces;
    final AtomicBoolean ended = new AtomicBoolean();

    KeyTurn(Grant grant, byte[] key, boolean replaces) {
      this.grant = grant;
      this.key = key;
      this.replaces = replaces;
    }

    @Override
    public void loaded(V value, Set<String> tags, Duration lifetime) {
      long took = NANOSECONDS.toMillis(cache.sharing.now() - grant.givenAt);
      if (!end()) {
        return;
      }
      byte[] body = cache.encode(value, tags);
      if (body == null || cache.remover.covering(key, tags) != null) {
        storeNothing(body == null);
      } else {
        byte[] millis = Script.argument(lifetime.toMillis());
        send(Script.STORE, grant.token.bytes(), Script.argument(took), millis, body);
      }
    }

    @Override
    public void foundNothing() {
      if (end()) {
        storeNothing(true);
      }
    }

    @Override
    public void giveUp() {
      if (end()) {
        send(Script.RELEASE, grant.token.bytes(), Script.argument(0));
      }
    }

    private boolean end() {
      open.remove(ByteBuffer.wrap(key), this);
      return !ended.getAndSet(true);
    }

    /** A load that cannot replace the older value removes it, or the next miss would fetch it. */
    private void storeNothing(boolean norWouldOthers) {
      if (replaces) {
        cache.remover.remove(new EncodedKey(key));
        grant.remove(this);
      } else {
        send(Script.RELEASE, grant.token.bytes(), Script.argument(norWouldOthers ? 1 : 0));
      }
    }

    private void send(Script script, byte[]... arguments) {
      var unused =
          grant
              .redis
              .runInBackground(script, cache.keyspace.namesOf(List.of(key)), arguments)
              .whenComplete(
                  (reply, failure) -> {
                    grant.remove(this);
                    if (failure != null) {
                      cache.sharing.schedule(0, () -> cache.reportFault(failure));
                    }
                  });
    }
  }
}
