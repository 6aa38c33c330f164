package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.redis.Message.EncodedKey;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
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
  private final Set<KeyTurn> held = ConcurrentHashMap.newKeySet();

  /** The latest open turn of each key. Redis has voided any earlier one. */
  private final Map<ByteBuffer, KeyTurn> open = new ConcurrentHashMap<>();

  Turns(SharedCache<?, V> cache, SharedSettings settings, long limit) {
    this.cache = cache;
    this.settings = settings;
    this.limit = limit;
  }

  /**
   * Opens a turn that Redis has just given.
   *
   * @param owner the thread that will load, or null if the caller does not block
   * @param replaces whether Redis has a value for the key that others may still use
   */
  Turn<V> open(
      ScriptConnection redis, byte[] key, Token token, @Nullable Thread owner, boolean replaces) {
    var turn = new KeyTurn(redis, key, token, owner, replaces);
    open.put(ByteBuffer.wrap(key), turn);
    held.add(turn);
    cache.counters.turns.increment();
    return turn;
  }

  /** Returns whether the token is that of a turn whose load is running here. */
  boolean isOpen(byte[] key, Token token) {
    KeyTurn turn = open.get(ByteBuffer.wrap(key));
    return turn != null && turn.token.equals(token);
  }

  /** Returns whether the thread has a turn that it must itself end. */
  boolean isAnyHeldBy(Thread thread) {
    return open.values().stream().anyMatch(turn -> thread.equals(turn.owner));
  }

  boolean isEmpty() {
    return held.isEmpty();
  }

  /** Renews the turns for which that is due, and gives up those at their limit. */
  void maintain(long now) {
    Map<ScriptConnection, List<KeyTurn>> due = new HashMap<>();
    for (KeyTurn turn : held) {
      if (now - turn.givenAt >= limit) {
        turn.giveUp();
      } else if (now - turn.renewedAt >= settings.renewAfter()
          && (turn.renewal == null || turn.renewal.isDone())) {
        due.computeIfAbsent(turn.redis, redis -> new ArrayList<>()).add(turn);
      }
    }
    due.forEach(
        (redis, turns) ->
            Keyspace.groups(turns, turn -> turn.key).forEach(group -> renew(redis, group, now)));
  }

  private void renew(ScriptConnection redis, List<KeyTurn> group, long now) {
    List<byte[]> arguments = new ArrayList<>();
    arguments.add(Script.argument(NANOSECONDS.toMillis(settings.turnTerm())));
    group.forEach(turn -> arguments.add(turn.token.bytes()));
    byte[][] names = cache.keyspace.namesOf(group.stream().map(turn -> turn.key).toList());
    CompletableFuture<?> reply = redis.run(Script.RENEW, names, arguments.toArray(byte[][]::new));
    for (KeyTurn turn : group) {
      turn.renewedAt = now;
      turn.renewal = reply;
    }
  }

  void giveUpAll() {
    held.forEach(KeyTurn::giveUp);
  }

  private final class KeyTurn implements Turn<V> {
    /** The one that gave it: after a failover it may exist where its voiding was lost. */
    final ScriptConnection redis;

    final byte[] key;
    final Token token;
    final @Nullable Thread owner;
    final boolean replaces;
    final AtomicBoolean ended = new AtomicBoolean();

    /** No earlier than Redis gave it, so that the load's duration is never overstated. */
    final long givenAt = cache.sharing.now();

    // Confined to the sharing thread, once the turn is open.
    long renewedAt = givenAt;
    @Nullable CompletableFuture<?> renewal;

    KeyTurn(
        ScriptConnection redis, byte[] key, Token token, @Nullable Thread owner, boolean replaces) {
      this.redis = redis;
      this.key = key;
      this.token = token;
      this.owner = owner;
      this.replaces = replaces;
    }

    @Override
    public void loaded(V value, Set<String> tags, Duration lifetime) {
      long took = NANOSECONDS.toMillis(cache.sharing.now() - givenAt);
      if (!end()) {
        return;
      }
      byte[] body = lifetime.toMillis() == 0 ? null : cache.encode(value, tags);
      if (body == null || cache.remover.covering(key, tags) != null) {
        storeNothing(body == null);
      } else {
        byte[] millis = Script.argument(lifetime.toMillis());
        send(Script.STORE, token.bytes(), Script.argument(took), millis, body);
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
        send(Script.RELEASE, token.bytes(), Script.argument(0));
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
        held.remove(this);
      } else {
        send(Script.RELEASE, token.bytes(), Script.argument(norWouldOthers ? 1 : 0));
      }
    }

    private void send(Script script, byte[]... arguments) {
      var unused =
          redis
              .runInBackground(script, cache.keyspace.namesOf(List.of(key)), arguments)
              .whenComplete(
                  (reply, failure) -> {
                    held.remove(this);
                    if (failure != null) {
                      cache.sharing.schedule(0, () -> cache.reportFault(failure));
                    }
                  });
    }
  }
}
