package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.SharedLevel.Answer;
import dev.latchkey.SharedLevel.Found;
import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.redis.Removals.Batch;
import dev.latchkey.redis.ValueFormat.Stored;
import io.lettuce.core.RedisCommandExecutionException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * One question to the shared level, about one key or many. It goes in rounds. Each asks Redis about
 * the keys that have no answer yet, and another follows only while all of those are being loaded
 * elsewhere. So nobody waits while holding a lease, and bulk loads cannot deadlock.
 *
 * <p>The first step runs on the caller's thread and each later one on its executor, one at a time,
 * so the fields need no lock.
 */
final class Lookup<K, V> {
  /** A waiter asks again after an eighth of the time that it has waited, within these bounds. */
  private static final long SHORTEST_PAUSE = MILLISECONDS.toNanos(2);

  private static final long LONGEST_PAUSE = MILLISECONDS.toNanos(50);

  /** Loads that a key waits for. Otherwise a fleet would queue up to fail one after the other. */
  private static final int MOST_HOLDERS = 2;

  /** Keeps apart the tokens of processes whose fast generators, seeded by the clock, agree. */
  private static final UUID SALT = UUID.randomUUID();

  private static final long LEASED = 0;
  private static final long FOUND = 1;

  final CompletableFuture<Map<K, Answer<V>>> result = new CompletableFuture<>();

  private final SharedCache<K, V> cache;
  private final Sharing sharing;
  private final Executor executor;
  private final long startedAt;

  /**
   * The only connection that is asked. Another may lead to a server that has lost removals, and
   * only the lookups that start after it is made wait for that server to be cleared.
   */
  private final @Nullable ScriptConnection connection;

  private final Map<K, Answer<V>> answers = new HashMap<>();
  private final List<Wanted<K>> unanswered = new ArrayList<>();
  private boolean hasTurn;

  private static final class Wanted<K> {
    final K key;
    final byte[] bytes;
    long tooOldMillis;
    byte @Nullable [] holder;
    int holders;

    Wanted(K key, byte[] bytes, long tooOldMillis) {
      this.key = key;
      this.bytes = bytes;
      this.tooOldMillis = tooOldMillis;
    }
  }

  Lookup(SharedCache<K, V> cache, Executor executor) {
    this.cache = cache;
    this.sharing = cache.sharing;
    this.executor = executor;
    this.startedAt = sharing.now();
    this.connection = cache.usableConnection();
  }

  /**
   * Begins once Redis has confirmed the earlier invalidations of these keys. Later ones need no
   * care here, since they beat the load in the cache.
   */
  void start(Map<K, Duration> keys) {
    Batch awaited = null;
    for (Map.Entry<K, Duration> entry : keys.entrySet()) {
      K key = entry.getKey();
      byte[] bytes = cache.encodeKey(key);
      if (bytes == null) {
        answer(key, new Alone<>());
        continue;
      }
      Batch batch = cache.remover.removals.covering(bytes, null);
      if (batch != null && startedAt - batch.openedAt >= sharing.settings.timeout()) {
        bypass(key);
        continue;
      }
      unanswered.add(new Wanted<>(key, bytes, MILLISECONDS.convert(entry.getValue())));
      if (batch != null) {
        awaited = keys.size() == 1 ? batch : cache.remover.removals.last();
      }
    }
    if (awaited == null || connection == null) {
      askUnless(awaited);
    } else {
      await(awaited);
    }
  }

  private void await(Batch batch) {
    CompletableFuture<@Nullable Void> over = batch.confirmed.copy();
    Sharing.Timer timer = sharing.schedule(sharing.settings.timeout(), () -> over.complete(null));
    var unused =
        over.thenRun(
            () -> {
              timer.cancel();
              step(() -> askUnless(batch));
            });
  }

  private void askUnless(@Nullable Batch pending) {
    ScriptConnection redis = cache.usableConnection();
    if (redis == null
        || redis != connection
        || result.isDone()
        || (pending != null && !pending.confirmed.isDone())) {
      unanswered.forEach(wanted -> bypass(wanted.key));
      finish();
    } else {
      ask(redis);
    }
  }

  private void ask(ScriptConnection redis) {
    byte[] token = newToken();
    long askedAt = sharing.now();
    List<List<Wanted<K>>> groups = Keyspace.groups(unanswered, wanted -> wanted.bytes);
    unanswered.clear();
    if (groups.isEmpty()) {
      finish();
      return;
    }
    List<CompletableFuture<List<Object>>> replies = new ArrayList<>(groups.size());
    groups.forEach(group -> replies.add(claim(redis, group, token)));
    Runnable read =
        () -> {
          for (int i = 0; i < groups.size(); i++) {
            read(groups.get(i), replies.get(i), redis, token, askedAt);
          }
          proceed();
        };
    var unused =
        CompletableFuture.allOf(replies.toArray(CompletableFuture<?>[]::new))
            .whenComplete((ignored, failure) -> step(read));
  }

  /** Each round has its own, as a new epoch is made from it. */
  private static byte[] newToken() {
    var random = ThreadLocalRandom.current();
    return ByteBuffer.allocate(16)
        .putLong(random.nextLong() ^ SALT.getMostSignificantBits())
        .putLong(random.nextLong() ^ SALT.getLeastSignificantBits())
        .array();
  }

  private CompletableFuture<List<Object>> claim(
      ScriptConnection redis, List<Wanted<K>> group, byte[] token) {
    long term = NANOSECONDS.toMillis(sharing.settings.leaseTerm());
    List<byte[]> keys = new ArrayList<>(group.size());
    byte[][] arguments = new byte[2 + group.size()][];
    arguments[0] = token;
    arguments[1] = Script.argument(term);
    for (Wanted<K> wanted : group) {
      arguments[2 + keys.size()] = Script.argument(wanted.tooOldMillis);
      keys.add(wanted.bytes);
    }
    return redis.run(Script.CLAIM, cache.keyspace.namesOf(keys), arguments);
  }

  private void read(
      List<Wanted<K>> group,
      CompletableFuture<List<Object>> reply,
      ScriptConnection redis,
      byte[] token,
      long askedAt) {
    List<Object> items;
    try {
      items = reply.join();
    } catch (RuntimeException e) {
      cache.reportFault(e);
      group.forEach(wanted -> bypass(wanted.key));
      if (!(e.getCause() instanceof RedisCommandExecutionException)) {
        // Redis may yet give the leases. This follows on the same connection, and gives them up.
        byte[][] names = cache.keyspace.namesOf(group.stream().map(one -> one.bytes).toList());
        var unused = redis.run(Script.RELEASE, names, token, Script.argument(0));
      }
      return;
    }
    for (int i = 0; i < group.size(); i++) {
      Wanted<K> wanted = group.get(i);
      long code = (Long) items.get(3 * i);
      byte[] data = (byte[]) items.get(3 * i + 1);
      long millisLeft = (Long) items.get(3 * i + 2);
      if (code == LEASED) {
        answer(wanted.key, RedisLease.open(cache, redis, wanted.bytes, token, millisLeft != 0));
      } else if (code != FOUND) {
        waitFor(wanted, data);
      } else if (!result.isDone()) {
        found(wanted, data, millisLeft, askedAt);
      }
    }
  }

  private void found(Wanted<K> wanted, byte[] data, long millisLeft, long askedAt) {
    Stored<V> stored = cache.decode(data);
    if (stored == null) {
      // The next round accepts no value, so its lease puts a readable one in this one's place.
      wanted.tooOldMillis = 0;
      unanswered.add(wanted);
      return;
    }
    // Redis measured at some time since we asked, so the whole of that time is taken off.
    Duration left = Duration.ofMillis(millisLeft).minusNanos(sharing.now() - askedAt);
    Duration age = Duration.ofMillis(stored.lifetimeMillis()).minus(left);
    Duration allowed = cache.lifetime().minus(age);
    cache.counters.hits.increment();
    answer(
        wanted.key, new Found<>(stored.value(), age, left.compareTo(allowed) < 0 ? left : allowed));
  }

  private void waitFor(Wanted<K> wanted, byte[] holder) {
    if (!Arrays.equals(holder, wanted.holder)) {
      wanted.holder = holder;
      wanted.holders++;
      if (wanted.holders == 1) {
        cache.counters.waits.increment();
      }
    }
    SharedSettings settings = sharing.settings;
    long patience = MOST_HOLDERS * (settings.leaseLimit() + settings.leaseTerm());
    if (wanted.holders > MOST_HOLDERS
        || wanted.tooOldMillis == 0
        || sharing.now() - startedAt > patience) {
      bypass(wanted.key);
    } else {
      unanswered.add(wanted);
    }
  }

  private void proceed() {
    if (unanswered.isEmpty() || result.isDone()) {
      finish();
    } else if (unanswered.stream().anyMatch(wanted -> wanted.tooOldMillis == 0)) {
      askUnless(null);
    } else if (hasTurn) {
      finish();
    } else {
      long pause = (sharing.now() - startedAt) / 8;
      sharing.schedule(
          Math.max(SHORTEST_PAUSE, Math.min(pause, LONGEST_PAUSE)),
          () -> step(() -> askUnless(null)));
    }
  }

  private void bypass(K key) {
    cache.counters.bypasses.increment();
    answer(key, new Alone<>());
  }

  private void answer(K key, Answer<V> answer) {
    answers.put(key, answer);
    hasTurn |= answer instanceof Turn;
  }

  private void finish() {
    if (!result.complete(answers)) {
      giveUpTurns();
    }
  }

  private void giveUpTurns() {
    for (Answer<V> answer : answers.values()) {
      if (answer instanceof Turn<V> turn) {
        turn.giveUp();
      }
    }
  }

  private void step(Runnable work) {
    executor.execute(
        () -> {
          try {
            work.run();
          } catch (Throwable t) {
            giveUpTurns();
            result.completeExceptionally(t);
          }
        });
  }

  /** A turn to load without Redis. It holds no lease, so there is nothing to store or give up. */
  private static final class Alone<V> implements Turn<V> {
    @Override
    public void loaded(V value, Set<String> tags, Duration lifetime) {}

    @Override
    public void foundNothing() {}

    @Override
    public void giveUp() {}
  }
}
