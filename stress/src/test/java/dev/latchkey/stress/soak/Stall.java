package dev.latchkey.stress.soak;

import static dev.latchkey.stress.soak.Ledger.require;
import static java.time.Duration.ofMillis;
import static java.util.stream.Collectors.toMap;

import dev.latchkey.CacheLoader;
import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.lock.Wait;
import dev.latchkey.stress.Fork;
import dev.latchkey.stress.Internals;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A source that hangs under steady traffic and then recovers. Threads and heap must stay bounded.
 */
final class Stall {
  private static final int CALLERS = 16;
  private static final int MAXIMUM = 1_000;

  /** Calls during the stall, however slow the machine is. Each carries a kilobyte. */
  private static final int MIN_CALLS = 50_000;

  /** The loaders that the cache lets hang, and those that it may have started just before that. */
  private static final int MAX_STUCK = 400;

  /** The callers, and the library's threads for timeouts and for the closer. */
  private static final int OTHER_THREADS = CALLERS + 64;

  private static final long MAX_HEAP = 12 << 20;

  private final CompletableFuture<Boolean> recovery = new CompletableFuture<>();
  private final AtomicInteger stuck = new AtomicInteger();
  private final AtomicLong unclosed = new AtomicLong();
  private final LongAdder calls = new LongAdder();
  private volatile boolean stopped;

  private final LoadingCache<Integer, byte[]> cache =
      Latchkey.newBuilder()
          .maximumSize(MAXIMUM)
          .recordStats()
          .expireAfterWrite(ofMillis(500))
          .refreshAfterWrite(ofMillis(1))
          .refreshInBatches(4, ofMillis(1))
          .staleIfError(Duration.ofHours(1))
          .retryBackoff(ofMillis(1), ofMillis(10))
          .loadTimeout(ofMillis(20))
          .closer(value -> unclosed.decrementAndGet())
          .build(
              CacheLoader.<Integer, byte[]>bulk(
                  keys -> keys.stream().collect(toMap(key -> key, key -> query(0)))));

  private byte[] query(int size) {
    stuck.incrementAndGet();
    recovery.join();
    stuck.decrementAndGet();
    return open(size);
  }

  private byte[] open(int size) {
    unclosed.incrementAndGet();
    return new byte[size];
  }

  void run(Duration length) throws InterruptedException {
    IntStream.range(0, MAXIMUM).forEach(key -> cache.put(key, open(0)));
    long heap = Fork.liveHeap();
    int threads = ManagementFactory.getThreadMXBean().getThreadCount();
    List<Thread> callers = Stream.generate(() -> new Thread(this::work)).limit(CALLERS).toList();
    callers.forEach(Thread::start);
    Thread.sleep(length.toMillis());
    Soak.eventually("calls go on during the stall", () -> calls.sum() >= MIN_CALLS);

    int loaders = stuck.get();
    int added = ManagementFactory.getThreadMXBean().getThreadCount() - threads;
    long grown = Fork.liveHeap() - heap;
    require(loaders > 0 && loaders <= MAX_STUCK, () -> loaders + " loaders hang");
    require(added <= MAX_STUCK + OTHER_THREADS, () -> "The stall costs " + added + " threads");
    require(grown < MAX_HEAP, () -> "The stall costs " + grown + " bytes");

    recovery.complete(true);
    long loads = cache.stats().loadSuccessCount();
    Soak.eventually(
        "the cache loads again", () -> cache.stats().loadSuccessCount() > loads + MAXIMUM);
    stopped = true;
    Soak.eventually("every call returns", () -> callers.stream().noneMatch(Thread::isAlive));
    Soak.eventually(
        "no load is left",
        () ->
            Internals.isQuiet(cache)
                && cache.stats().activeLoads() == 0
                && cache.stats().waitingCallers() == 0);
    cache.invalidateAll();
    Soak.eventually("every value is closed, the late ones too", () -> unclosed.get() == 0);
    Soak.eventually("the heap returns", () -> Fork.liveHeap() - heap < Soak.HEAP_SLACK);
    System.out.printf(
        "A stall of %,d calls: %d loaders hung, %d threads and %,d KB more%n",
        calls.sum(), loaders, added, grown >> 10);
  }

  private void work() {
    Wait brief = Wait.atMost(ofMillis(1));
    while (!stopped) {
      int key = Key.random(Key.random(2) == 0 ? MAXIMUM : 1_000_000);
      byte[] request = new byte[1024];
      try {
        switch (Key.random(6)) {
          case 0 -> cache.get(key);
          case 1 -> cache.get(key, same -> query(request.length), brief);
          case 2 -> cache.getAll(List.of(key, key + 1), brief);
          case 3 -> cache.lease(key, brief).close();
          case 4 -> cache.getAsync(key).cancel(false);
          default -> cache.refreshIfIdle(key, same -> query(request.length));
        }
      } catch (Throwable t) {
        Soak.judge("the stall", t);
      }
      calls.increment();
    }
  }
}
