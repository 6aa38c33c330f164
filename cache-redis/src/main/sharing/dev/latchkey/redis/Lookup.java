package dev.latchkey.redis;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.SharedLevel.Answer;
import dev.latchkey.SharedLevel.Found;
import dev.latchkey.SharedLevel.Turn;
import dev.latchkey.redis.PendingRemovals.Batch;
import dev.latchkey.redis.ValueFormat.Stored;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * One question to the shared level, about one key or many. It asks Redis about a bounded number of
 * keys at a time. It waits only while all that have no answer are being loaded elsewhere, so bulk
 * loads cannot deadlock. Meanwhile it polls one key of each load that it waits for.
 *
 * <p>A caller may hold turns from earlier lookups, as a nested load or a transaction does. So it
 * never waits for a turn of this instance. And if it holds any, it says so in Redis, and does not
 * wait for a thread that has said the same: every cycle of blocked threads has such a pair.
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

  /** A few milliseconds of work for Redis, so that no reply is late for waiting behind them. */
  private static final int KEYS_AT_ONCE = 256;

  private static final long TURN = 0;
  private static final long FOUND = 1;
  private static final long HELD = 2;
  private static final byte[] NOTHING = {};

  final CompletableFuture<Map<K, Answer<V>>> result = new CompletableFuture<>();

  private final SharedCache<K, V> cache;
  private final Sharing sharing;
  private final Executor executor;
  private final long startedAt;
  private final Thread caller = Thread.currentThread();
  private final Token token = Token.ofNewLookup();

  /**
   * The only connection that is asked. Another may lead to a server that has lost removals, and
   * only the lookups that start after it is made wait for that server to be cleared.
   */
  private final @Nullable ScriptConnection connection;

  // A key is in one of these, or in a script that is under way.
  private final Deque<List<Wanted<K>>> toAsk = new ArrayDeque<>();
  private final List<Hit<K, V>> hits = new ArrayList<>();

  /** Only turns, until the hits join them at the end. */
  private final Map<K, Answer<V>> answers = new HashMap<>();

  /** By the {@link Token#load} that they wait for. */
  private final Map<Long, List<Wanted<K>>> waiting = new HashMap<>();

  private boolean hasWaited;
  private boolean waitsWithTurns;

  private static final class Wanted<K> {
    final K key;
    final byte[] bytes;
    long tooOldMillis;
    byte[] rejection = NOTHING;
    int rejections;
    @Nullable Token holder;
    int holders;

    /** Whether it was asked about on behalf of all the keys that wait for its holder's load. */
    boolean polled;

    Wanted(K key, byte[] bytes, long tooOldMillis) {
      this.key = key;
      this.bytes = bytes;
      this.tooOldMillis = tooOldMillis;
    }
  }

  /** A value that fits. Its times are on this instance's clock, and never later than the truth. */
  private record Hit<K, V>(K key, V value, long loadedAt, long endsAt) {}

  Lookup(SharedCache<K, V> cache, Executor executor) {
    this.cache = cache;
    this.sharing = cache.sharing;
    this.executor = executor;
    this.startedAt = sharing.now();
    this.connection = cache.connectionForLookup();
  }

  /**
   * Begins once Redis has confirmed the earlier invalidations of these keys. Later ones need no
   * care here, since they beat the load in the cache.
   */
  void start(Map<K, Duration> keys) {
    List<Wanted<K>> all = new ArrayList<>(keys.size());
    long lifetime = cache.lifetime().toMillis();
    keys.forEach(
        (key, tooOld) -> {
          byte[] bytes = cache.encodeKey(key);
          if (bytes == null) {
            bypass(key);
          } else {
            all.add(new Wanted<>(key, bytes, Math.min(MILLISECONDS.convert(tooOld), lifetime)));
          }
        });
    cache.foreignKeys.beforeLookup();
    Map<Wanted<K>, Batch> covered = new HashMap<>();
    Set<CompletableFuture<?>> awaited = new HashSet<>();
    for (Wanted<K> wanted : all) {
      Batch batch = cache.remover.covering(wanted.bytes, null);
      if (batch != null) {
        covered.put(wanted, batch);
        if (startedAt - batch.openedAt < cache.timeout) {
          awaited.add(batch.confirmed);
        }
      }
    }
    if (awaited.isEmpty() || connection == null) {
      begin(all, covered);
      return;
    }
    CompletableFuture<@Nullable Void> over = allOf(awaited);
    Sharing.Timer timer = sharing.schedule(cache.timeout, () -> over.complete(null));
    var unused =
        over.thenRun(
            () -> {
              timer.cancel();
              step(() -> begin(all, covered));
            });
  }

  private void begin(List<Wanted<K>> all, Map<Wanted<K>, Batch> covered) {
    List<Wanted<K>> safe = new ArrayList<>(all.size());
    for (Wanted<K> wanted : all) {
      Batch batch = covered.get(wanted);
      if (batch == null || batch.confirmed.isDone()) {
        safe.add(wanted);
      } else {
        bypass(wanted.key);
      }
    }
    enqueue(safe);
    proceed();
  }

  private void enqueue(List<Wanted<K>> keys) {
    toAsk.addAll(Keyspace.groups(keys, wanted -> wanted.bytes));
  }

  /** Asks, waits or finishes. Nothing is under way. */
  private void proceed() {
    ScriptConnection redis = cache.usableConnection();
    if (redis == null || redis != connection || result.isDone()) {
      toAsk.forEach(this::bypassAll);
      waiting.values().forEach(this::bypassAll);
      finish();
    } else if (!toAsk.isEmpty()) {
      ask(redis);
    } else if (waiting.isEmpty() || !answers.isEmpty()) {
      finish();
    } else {
      pause(redis);
    }
  }

  private void ask(ScriptConnection redis) {
    long askedAt = sharing.now();
    List<CompletableFuture<?>> replies = new ArrayList<>();
    List<Runnable> readings = new ArrayList<>();
    for (int keys = 0; keys < KEYS_AT_ONCE && !toAsk.isEmpty(); ) {
      List<Wanted<K>> group = toAsk.remove();
      keys += group.size();
      Token own = token.forScript();
      CompletableFuture<List<Object>> reply = claim(redis, group, own);
      replies.add(reply);
      readings.add(() -> read(group, reply, redis, own, askedAt));
    }
    after(replies, () -> readings.forEach(Runnable::run));
  }

  private CompletableFuture<List<Object>> claim(
      ScriptConnection redis, List<Wanted<K>> group, Token own) {
    List<byte[]> arguments = new ArrayList<>(3 + 2 * group.size());
    arguments.add(own.bytes());
    arguments.add(Script.argument(NANOSECONDS.toMillis(sharing.settings.turnTerm())));
    arguments.add(Script.argument(hasWaited ? 1 : 0));
    for (Wanted<K> wanted : group) {
      arguments.add(Script.argument(wanted.tooOldMillis));
      arguments.add(wanted.rejection);
    }
    int count = group.size();
    return redis.ask(
        Script.CLAIM,
        cache.timeout,
        () -> cache.expectedReplyBytes(count),
        namesOf(group),
        arguments.toArray(byte[][]::new));
  }

  private byte[][] namesOf(List<Wanted<K>> group) {
    return cache.keyspace.namesOf(group.stream().map(wanted -> wanted.bytes).toList());
  }

  private void read(
      List<Wanted<K>> group,
      CompletableFuture<List<Object>> reply,
      ScriptConnection redis,
      Token own,
      long askedAt) {
    List<Object> items;
    try {
      items = reply.join();
    } catch (RuntimeException e) {
      cache.reportFault(e);
      for (Wanted<K> wanted : group) {
        bypass(wanted.key);
        askWaitersBehind(wanted);
      }
      if (e.getCause() instanceof TimeoutException) {
        // Redis may yet give the turns. This follows on the same connection, and ends them.
        byte[][] arguments = new byte[1 + group.size()][];
        Arrays.fill(arguments, own.bytes());
        arguments[0] = Script.argument(0);
        var unused = redis.run(Script.RENEW, namesOf(group), arguments);
      }
      return;
    }
    Thread owner = isOnCallersThread() ? caller : null;
    int answered = items.size() / 3;
    int largest = 0;
    for (int i = 0; i < answered; i++) {
      Wanted<K> wanted = group.get(i);
      long code = (Long) items.get(3 * i);
      byte[] data = (byte[]) items.get(3 * i + 1);
      long number = (Long) items.get(3 * i + 2);
      largest = Math.max(largest, data.length);
      if (code == HELD) {
        waitFor(wanted, Token.of(data), number != 0);
        continue;
      }
      askWaitersBehind(wanted);
      if (code == TURN) {
        answers.put(wanted.key, cache.turns.open(redis, wanted.bytes, own, owner, number != 0));
      } else if (code != FOUND) {
        bypass(wanted.key);
      } else if (!result.isDone()) {
        found(wanted, data, number, askedAt);
      }
    }
    cache.noteValueBytes(largest);
    enqueue(group.subList(answered, group.size()));
  }

  /** Takes a value, or asks again for a turn in which to replace it. */
  private void found(Wanted<K> wanted, byte[] data, long millisLeft, long askedAt) {
    Stored<V> stored = cache.decode(data);
    long allowed = stored == null ? -1 : cache.allowedMillis(wanted.key, stored);
    if (stored != null && stored.lifetimeMillis() - millisLeft < allowed) {
      // Redis measured at some time since we asked, so the whole of that time is taken off.
      long endsAt = askedAt + MILLISECONDS.toNanos(millisLeft);
      long loadedAt = endsAt - MILLISECONDS.toNanos(stored.lifetimeMillis());
      long latest = loadedAt + cache.lifetime().toNanos();
      hits.add(new Hit<>(wanted.key, stored.value(), loadedAt, Math.min(endsAt, latest)));
      return;
    }
    if (++wanted.rejections > 1) {
      wanted.tooOldMillis = 0; // Another release keeps storing its own.
    } else if (allowed < 0) {
      wanted.rejection = Script.rejection(data);
    } else {
      wanted.tooOldMillis = Math.min(wanted.tooOldMillis, allowed);
    }
    toAsk.add(List.of(wanted));
  }

  private void waitFor(Wanted<K> wanted, Token holder, boolean lastHadNothing) {
    SharedSettings settings = sharing.settings;
    long patience = MOST_HOLDERS * (settings.turnLimit() + settings.turnTerm());
    boolean same = holder.equals(wanted.holder);
    boolean futile =
        (!same && wanted.holders >= (lastHadNothing ? 1 : MOST_HOLDERS))
            || wanted.tooOldMillis == 0
            || sharing.now() - startedAt > patience
            || cache.turns.isOpen(wanted.bytes, holder);
    if (futile || !same) {
      askWaitersBehind(wanted);
    }
    if (futile) {
      bypass(wanted.key);
      return;
    }
    if (!same && wanted.holders++ == 0) {
      cache.counters.waits.increment();
    }
    wanted.holder = holder;
    wanted.polled = false;
    waiting.computeIfAbsent(holder.load(), load -> new ArrayList<>()).add(wanted);
  }

  /** The key's wait for a load has ended, and so probably has that of the load's other keys. */
  private void askWaitersBehind(Wanted<K> wanted) {
    List<Wanted<K>> others =
        wanted.polled && wanted.holder != null ? waiting.remove(wanted.holder.load()) : null;
    wanted.polled = false;
    if (others != null) {
      enqueue(others);
    }
  }

  private void pause(ScriptConnection redis) {
    long pause = (sharing.now() - startedAt) / 8;
    sharing.schedulePoll(
        Math.max(SHORTEST_PAUSE, Math.min(pause, LONGEST_PAUSE)), () -> step(() -> poll(redis)));
  }

  private void poll(ScriptConnection redis) {
    if (!hasWaited) {
      hasWaited = true;
      waitsWithTurns = isOnCallersThread() && sharing.isAnyTurnHeldBy(caller);
    }
    if (!waitsWithTurns || !redis.isReady()) {
      askOneKeyOfEachLoad();
      proceed();
      return;
    }
    Map<Long, CompletableFuture<List<Object>>> holdersWait = new HashMap<>();
    waiting.forEach(
        (load, keys) -> {
          int holder = requireNonNull(keys.get(0).holder).thread();
          byte[][] names = {cache.keyspace.waiter(token.thread()), cache.keyspace.waiter(holder)};
          holdersWait.put(load, redis.ask(Script.WAIT, cache.timeout, () -> 0, names));
        });
    after(
        holdersWait.values(),
        () -> {
          holdersWait.forEach(
              (load, reply) -> {
                if (reply.isCompletedExceptionally() || reply.join().contains(1L)) {
                  bypassAll(requireNonNull(waiting.remove(load)));
                }
              });
          askOneKeyOfEachLoad();
        });
  }

  private void askOneKeyOfEachLoad() {
    List<Wanted<K>> polled = new ArrayList<>();
    for (List<Wanted<K>> keys : waiting.values()) {
      // At random, since a load stores its keys in an order that is not known here.
      Collections.swap(keys, ThreadLocalRandom.current().nextInt(keys.size()), keys.size() - 1);
      polled.add(keys.remove(keys.size() - 1));
    }
    waiting.values().removeIf(List::isEmpty);
    polled.forEach(wanted -> wanted.polled = true);
    enqueue(polled);
  }

  private boolean isOnCallersThread() {
    return Thread.currentThread().equals(caller);
  }

  private void bypassAll(List<Wanted<K>> keys) {
    keys.forEach(wanted -> bypass(wanted.key));
  }

  private void bypass(K key) {
    cache.counters.bypasses.increment();
    answers.put(key, new Alone<>());
  }

  private void finish() {
    if (waitsWithTurns && connection != null) {
      var unused =
          connection.run(Script.WAIT, new byte[][] {cache.keyspace.waiter(token.thread())});
    }
    long now = sharing.now();
    for (Hit<K, V> hit : hits) {
      if (hit.endsAt > now) {
        cache.counters.hits.increment();
        Duration age = Duration.ofNanos(now - hit.loadedAt);
        answers.put(hit.key, new Found<>(hit.value, age, Duration.ofNanos(hit.endsAt - now)));
      } else {
        bypass(hit.key); // It ran out while other keys were waited for.
      }
    }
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

  /** Does the work once the replies have come or failed, and then proceeds. */
  private void after(Collection<? extends CompletableFuture<?>> replies, Runnable work) {
    Runnable next =
        () -> {
          work.run();
          proceed();
        };
    var unused = allOf(replies).whenComplete((ignored, failure) -> step(next));
  }

  private static CompletableFuture<@Nullable Void> allOf(
      Collection<? extends CompletableFuture<?>> futures) {
    return CompletableFuture.allOf(futures.toArray(CompletableFuture<?>[]::new));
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

  /** A turn to load without Redis, with nothing to store or give up. */
  private static final class Alone<V> implements Turn<V> {
    @Override
    public void loaded(V value, Set<String> tags, Duration lifetime) {}

    @Override
    public void foundNothing() {}

    @Override
    public void giveUp() {}
  }
}
