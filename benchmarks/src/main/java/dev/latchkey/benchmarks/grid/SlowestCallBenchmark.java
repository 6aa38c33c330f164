package dev.latchkey.benchmarks.grid;

import static java.util.Objects.requireNonNull;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.LoadingSubject;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/**
 * Times every call while one thread's loads fill a cache, make it evict, and find all its entries
 * expired. The time is the thread's own processor time, so other processes do not count.
 */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SingleShotTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters.
public class SlowestCallBenchmark {
  /** Loads and compiles the code of every phase, which would otherwise count as a slow call. */
  private static final int REHEARSAL_SIZE = 100_000;

  /** While the old entries go, the clock moves so fast that about this many new ones are alive. */
  private static final int LIVE_ENTRIES = 1_000;

  /**
   * Reading the processor time costs more than a call, so it is read only once this much real time
   * has passed. A slow call is overstated by this at most.
   */
  private static final long RESOLUTION_NANOS = 50_000;

  private static final Duration LIFETIME = Duration.ofMinutes(10);

  @Param Contender contender;

  @Param("4000000")
  int maximum;

  private final ThreadMXBean threads = ManagementFactory.getThreadMXBean();
  private final AtomicLong clock = new AtomicLong();
  private long keys;

  @Benchmark
  public void play(Slowest slowest) {
    play(Math.min(maximum, REHEARSAL_SIZE), new Slowest());
    play(maximum, slowest);
  }

  private void play(int size, Slowest slowest) {
    LoadingSubject cache = contender.createOnClock(size, clock::get);
    slowest.fill = load(cache, size, 1);
    slowest.evict = load(cache, size / 4, 1);
    clock.addAndGet(2 * LIFETIME.toNanos());
    slowest.expire = load(cache, size / 4, LIFETIME.toNanos() / LIVE_ENTRIES);
    slowest.left = cache.estimatedSize();
  }

  /** Loads new keys, and returns the nanoseconds of the slowest call. */
  private long load(LoadingSubject cache, int calls, long clockStep) {
    long slowest = 0;
    long before = threads.getCurrentThreadCpuTime();
    long lastRead = System.nanoTime();
    for (int call = 0; call < calls; call++) {
      clock.addAndGet(clockStep);
      requireNonNull(cache.get(Key.of(keys++)));
      if (System.nanoTime() - lastRead >= RESOLUTION_NANOS || call == calls - 1) {
        long after = threads.getCurrentThreadCpuTime();
        slowest = Math.max(slowest, after - before);
        before = after;
        lastRead = System.nanoTime();
      }
    }
    return slowest;
  }

  /** Each phase's slowest call in nanoseconds, and the entries that were left at the end. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Slowest {
    public long fill;
    public long evict;
    public long expire;
    public long left;
  }
}
