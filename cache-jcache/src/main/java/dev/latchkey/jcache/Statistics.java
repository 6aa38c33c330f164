package dev.latchkey.jcache;

import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongSupplier;
import javax.cache.management.CacheStatisticsMXBean;

/**
 * JCache's statistics, which have other rules than Latchkey's and can be switched on and off.
 * Counts are exact. Times are averages of a sample, since reading the clock costs more than a hit.
 */
final class Statistics implements CacheStatisticsMXBean {
  final Timer getTime = new Timer();
  final Timer putTime = new Timer();
  final Timer removeTime = new Timer();

  private final LongAdder hits = new LongAdder();
  private final LongAdder misses = new LongAdder();
  private final LongAdder puts = new LongAdder();
  private final LongAdder removals = new LongAdder();
  private final LongSupplier evictions;

  private volatile long evictionsBefore;
  private volatile boolean enabled;

  Statistics(LongSupplier evictions) {
    this.evictions = evictions;
  }

  boolean isEnabled() {
    return enabled;
  }

  /** Switching them on starts from zero. */
  void setEnabled(boolean on) {
    if (on && !enabled) {
      clear();
    }
    enabled = on;
  }

  void countLookup(boolean hit) {
    if (enabled) {
      (hit ? hits : misses).increment();
    }
  }

  void countPut() {
    if (enabled) {
      puts.increment();
    }
  }

  void countRemovals(long count) {
    if (enabled) {
      removals.add(count);
    }
  }

  /** Times one kind of call. */
  final class Timer {
    static final long UNTIMED = 0;

    /** All calls are timed until there are this many, and then one in this many. A power of two. */
    private static final int SAMPLE = 256;

    private final AtomicLong nanos = new AtomicLong();
    private final AtomicLong keys = new AtomicLong();

    /** Racy: a thread that sees an old mask times more calls, or fewer, than it need. */
    private int mask;

    long start() {
      return enabled && (ThreadLocalRandom.current().nextInt() & mask) == 0
          ? System.nanoTime()
          : UNTIMED;
    }

    void stop(long start, int keysInCall) {
      if (start != UNTIMED) {
        record(System.nanoTime() - start, keysInCall);
      }
    }

    private void record(long time, int keysInCall) {
      nanos.addAndGet(time);
      if (keys.addAndGet(keysInCall) >= SAMPLE && mask == 0) {
        mask = SAMPLE - 1;
      }
    }

    private float averageMicros() {
      long count = keys.get();
      return count == 0 ? 0 : nanos.get() / 1000f / count;
    }

    private void clear() {
      nanos.set(0);
      keys.set(0);
      mask = 0;
    }
  }

  @Override
  public void clear() {
    List.of(hits, misses, puts, removals).forEach(LongAdder::reset);
    List.of(getTime, putTime, removeTime).forEach(Timer::clear);
    evictionsBefore = evictions.getAsLong();
  }

  @Override
  public long getCacheHits() {
    return hits.sum();
  }

  @Override
  public float getCacheHitPercentage() {
    return percentage(hits.sum(), misses.sum());
  }

  @Override
  public long getCacheMisses() {
    return misses.sum();
  }

  @Override
  public float getCacheMissPercentage() {
    return percentage(misses.sum(), hits.sum());
  }

  private static float percentage(long part, long rest) {
    return part == 0 ? 0 : 100f * part / (part + rest);
  }

  @Override
  public long getCacheGets() {
    return hits.sum() + misses.sum();
  }

  @Override
  public long getCachePuts() {
    return puts.sum();
  }

  @Override
  public long getCacheRemovals() {
    return removals.sum();
  }

  @Override
  public long getCacheEvictions() {
    long before = evictionsBefore;
    return evictions.getAsLong() - before;
  }

  @Override
  public float getAverageGetTime() {
    return getTime.averageMicros();
  }

  @Override
  public float getAveragePutTime() {
    return putTime.averageMicros();
  }

  @Override
  public float getAverageRemoveTime() {
    return removeTime.averageMicros();
  }
}
