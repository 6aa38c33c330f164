package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;

import dev.latchkey.AsyncCacheLoader;
import dev.latchkey.AsyncLoadingCache;
import dev.latchkey.Cache;
import dev.latchkey.CacheLoader;
import dev.latchkey.Latchkey;
import dev.latchkey.RemovalCause;
import dev.latchkey.stress.Internals;
import dev.latchkey.stress.soak.Calls.Operation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;

/** Many threads on one cache for a while, and then the checks that need it to be quiet. */
final class Round {
  /** Operations that a round does however slow the machine is. */
  private static final int MIN_OPERATIONS = 20_000;

  private final Variant variant;
  private final Ledger ledger;
  private final Cache<Key, Value> cache;
  private final LoadCalls loads;

  /** Each operation as many times as its share. */
  private final List<Operation> deck = new ArrayList<>();

  private final List<Thread> threads = new ArrayList<>();
  private final LongAdder done = new LongAdder();
  private volatile boolean stopped;

  Round(Variant variant, ScheduledExecutorService pool) {
    this.variant = variant;
    ledger = new Ledger(variant::longestLife);
    Latchkey<Key, Value> builder = variant.builder(pool).ticker(ledger::now);
    if (variant != Variant.PLAIN) {
      builder.removalListener(this::removed);
    }
    if (variant.closes()) {
      builder.evictionListener(this::evicted).closer(this::close);
    }
    AsyncLoadingCache<Key, Value> async =
        variant.isAsync() ? builder.buildAsync(new OwnAsyncLoader(pool)) : null;
    if (async != null) {
      cache = async.synchronous();
    } else {
      cache = variant == Variant.BATCHES ? builder.build(new OwnLoader()) : builder.build();
    }
    loads = new LoadCalls(variant, cache, ledger, pool);
    Stream.of(
            loads.operations(),
            async == null
                ? List.<Operation>of()
                : new AsyncCalls(variant, async, ledger, loads, pool).operations(),
            new WriteCalls(variant, cache, ledger).operations(),
            new WholeCalls(variant, cache, ledger).operations(),
            List.of(new Operation("interrupt", 100, this::interruptSomebody)))
        .flatMap(List::stream)
        .forEach(operation -> deck.addAll(Collections.nCopies(operation.share(), operation)));
  }

  private final class OwnLoader implements CacheLoader<Key, Value> {
    @Override
    public Value load(Key key) {
      return loads.load(key);
    }

    @Override
    public Map<Key, Value> loadAll(Set<? extends Key> keys) {
      return loads.loadAll(keys);
    }
  }

  private final class OwnAsyncLoader implements AsyncCacheLoader<Key, Value> {
    private final Executor source;

    OwnAsyncLoader(Executor source) {
      this.source = source;
    }

    @Override
    public CompletableFuture<Value> asyncLoad(Key key, Executor executor) {
      return CompletableFuture.supplyAsync(() -> loads.load(key), source);
    }

    @Override
    public CompletableFuture<Map<Key, Value>> asyncLoadAll(
        Set<? extends Key> keys, Executor executor) {
      return CompletableFuture.supplyAsync(() -> loads.loadAll(keys), source);
    }
  }

  private void evicted(Key key, Value value, RemovalCause cause) {
    require(cause.wasEvicted() && !value.noticed, () -> value + " was evicted again, or " + cause);
    value.noticed = true;
    Calls.dawdle();
    Value present = cache.policy().getIfPresentQuietly(key);
    require(present == null, () -> present + " was stored during the eviction of " + value);
    Ledger.requireOpen(value);
    Planned.sometimes(1000);
  }

  private void close(Value value) {
    ledger.closed(value);
    Planned.sometimes(1000);
  }

  private void removed(Key key, Value value, RemovalCause cause) {
    if (value == null) {
      require(
          variant == Variant.REFERENCES && cause == RemovalCause.EXPIRED,
          () -> key + " had no value, yet " + cause);
      return;
    }
    ledger.reported(key, value, cause);
    require(cache.getIfPresent(key) != value, () -> value + " is present, yet " + cause);
    Planned.sometimes(1000);
  }

  private void interruptSomebody() {
    threads.get(Key.random(threads.size())).interrupt();
  }

  /** Runs the threads, and returns the number of operations that ended without an exception. */
  long run(ThreadFactory factory, int count, Duration length) throws InterruptedException {
    CountDownLatch start = new CountDownLatch(1);
    for (int i = 0; i < count; i++) {
      threads.add(factory.newThread(() -> work(start)));
    }
    threads.forEach(Thread::start);
    start.countDown();
    Thread.sleep(length.toMillis());
    Soak.eventually("the threads make progress", () -> done.sum() >= MIN_OPERATIONS);
    stopped = true;
    Soak.eventually("every call returns", () -> threads.stream().noneMatch(Thread::isAlive));
    threads.clear();
    Soak.eventually(
        "no load, waiter or key lock is left",
        () ->
            Internals.isQuiet(cache)
                && cache.stats().activeLoads() == 0
                && cache.stats().waitingCallers() == 0);
    return done.sum();
  }

  @SuppressWarnings("ThreadPriorityCheck") // Virtual threads are not preempted.
  private void work(CountDownLatch start) {
    try {
      start.await();
    } catch (InterruptedException early) {
      // The round has begun.
    }
    while (!stopped) {
      Operation operation = deck.get(Key.random(deck.size()));
      try {
        operation.action().run();
        done.increment();
      } catch (Throwable t) {
        Soak.judge(variant + ", " + operation.name(), t);
      }
      Thread.interrupted();
      if (Key.random(256) == 0) {
        Thread.yield();
      }
    }
  }

  /** Checks the bound and the books, then removes the entries one by one and checks again. */
  void audit() {
    List<Key> keys = Key.ALL;
    // A background refresh frees its key before it has evicted.
    cache
        .policy()
        .eviction()
        .ifPresent(
            bound ->
                Soak.eventually(
                    "the cache is within its bound",
                    () ->
                        weight(WholeCalls.copy(ledger.read(keys), cache.asMap()))
                                <= bound.getMaximum()
                            && (bound.isWeighted()
                                || cache.estimatedSize() <= bound.getMaximum())));
    if (!variant.expires() && variant != Variant.REFERENCES) {
      Soak.eventually(
          "every stored or loaded value is present or reported", () -> isBalanced(keys));
    }
    cache.invalidateAll(keys);
    require(cache.estimatedSize() == 0, () -> cache.estimatedSize() + " entries cannot be removed");
    if (variant.reportsEveryValue()) {
      Soak.eventually("every stored or loaded value is reported", () -> ledger.owed() == 0);
    }
    if (variant.closes()) {
      Soak.eventually(
          "every value is closed",
          () -> {
            System.gc(); // Finds the forgotten snapshots.
            return ledger.unclosed() == 0;
          });
    }
  }

  private boolean isBalanced(List<Key> keys) {
    Map<Key, Value> present = WholeCalls.copy(ledger.read(keys), cache.asMap());
    long weight = weight(present);
    return present.equals(cache.getAllPresent(keys))
        && present.size() == cache.estimatedSize()
        && cache.policy().eviction().stream()
            .allMatch(bound -> bound.weightedSize().orElse(weight) == weight)
        && (variant == Variant.PLAIN || ledger.owed() == present.size());
  }

  private long weight(Map<Key, Value> entries) {
    return variant == Variant.WEIGHTED
        ? entries.values().stream().mapToLong(value -> value.weight).sum()
        : entries.size();
  }
}
