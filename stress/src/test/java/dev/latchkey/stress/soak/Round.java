package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.RemovalCause;
import dev.latchkey.stress.Internals;
import dev.latchkey.stress.soak.Calls.Operation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Many threads on one cache for a while, and then the checks that need it to be quiet. */
final class Round {
  /** Operations that a round does however slow the machine is. */
  private static final int MIN_OPERATIONS = 20_000;

  private final Variant variant;
  private final Ledger ledger;
  private final Cache<Key, Value> cache;

  /** Each operation as many times as its share. */
  private final List<Operation> deck = new ArrayList<>();

  private final List<Thread> threads = new ArrayList<>();
  private final LongAdder done = new LongAdder();
  private volatile boolean stopped;

  Round(Variant variant, ScheduledExecutorService pool) {
    this.variant = variant;
    ledger = new Ledger(variant.longestLife());
    Latchkey<Key, Value> builder = variant.builder(pool).ticker(ledger::now);
    cache = (variant == Variant.PLAIN ? builder : builder.removalListener(this::removed)).build();
    Stream.of(
            new LoadCalls(variant, cache, ledger, pool).operations(),
            new WriteCalls(variant, cache, ledger).operations(),
            new WholeCalls(variant, cache, ledger).operations(),
            List.of(new Operation("interrupt", 100, this::interruptSomebody)))
        .flatMap(List::stream)
        .forEach(operation -> deck.addAll(Collections.nCopies(operation.share(), operation)));
  }

  private void removed(Key key, Value value, RemovalCause cause) {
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
    List<Key> keys = IntStream.range(0, Key.COUNT).mapToObj(Key::new).toList();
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
    if (!variant.expires()) {
      Soak.eventually("every stored value is present or reported", () -> isBalanced(keys));
    }
    cache.invalidateAll(keys);
    require(cache.estimatedSize() == 0, () -> cache.estimatedSize() + " entries cannot be removed");
    if (variant != Variant.PLAIN) {
      Soak.eventually("every stored value is reported", () -> ledger.owed() == 0);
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
