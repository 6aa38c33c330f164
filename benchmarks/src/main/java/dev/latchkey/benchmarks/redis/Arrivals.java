package dev.latchkey.benchmarks.redis;

import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.keys.Keys;
import dev.latchkey.redis.RedisInvalidation;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;
import java.util.function.UnaryOperator;
import org.HdrHistogram.ConcurrentHistogram;
import org.HdrHistogram.Histogram;

/**
 * One instance invalidates keys on a fixed schedule, and two others note when each leaves their
 * cache. Time runs from when the invalidation was due, so a writer that is held up counts too.
 */
final class Arrivals {
  private static final int RECEIVERS = 2;
  private static final int PATIENCE_SECONDS = 30;

  private final int rate;
  private final int warmUpKeys;
  private final Object[] keys;
  private final CountDownLatch outstanding;
  private final Histogram nanos = new ConcurrentHistogram(SECONDS.toNanos(3_600), 3);
  private volatile long start;

  Arrivals(int rate, int warmUpSeconds, int seconds) {
    this.rate = rate;
    this.warmUpKeys = rate * warmUpSeconds;
    this.keys = Keys.ids(warmUpKeys + rate * seconds);
    this.outstanding = new CountDownLatch(keys.length * RECEIVERS);
  }

  /** Returns each arrival's delay in nanoseconds. */
  Histogram measure(int port, UnaryOperator<RedisInvalidation.Builder> settings)
      throws InterruptedException {
    List<Cache<Object, Object>> caches =
        List.of(Latchkey.newBuilder().build(), receiver(), receiver());
    try (var instances = new Instances(port, settings, caches)) {
      for (Object key : keys) {
        caches.forEach(cache -> cache.get(key, missing -> missing));
      }
      System.gc();
      start = System.nanoTime();
      for (int id = 0; id < keys.length; id++) {
        for (long early; (early = due(id) - System.nanoTime()) > 0; ) {
          LockSupport.parkNanos(early);
        }
        caches.get(0).invalidate(keys[id]);
      }
      if (!outstanding.await(PATIENCE_SECONDS, SECONDS)) {
        throw new Refusal(outstanding.getCount() + " invalidations never arrived.");
      }
      instances.verify();
      return nanos;
    }
  }

  private Cache<Object, Object> receiver() {
    return Latchkey.newBuilder()
        .executor(Runnable::run)
        .removalListener((key, value, cause) -> arrived((Integer) key))
        .build();
  }

  private void arrived(int id) {
    if (id >= warmUpKeys) {
      // Early only if the cache was cleared, which fails the run.
      nanos.recordValue(Math.max(0, System.nanoTime() - due(id)));
    }
    outstanding.countDown();
  }

  private long due(int id) {
    return start + SECONDS.toNanos(id) / rate;
  }
}
