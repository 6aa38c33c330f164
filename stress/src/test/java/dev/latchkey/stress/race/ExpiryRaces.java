package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.Expiry;
import dev.latchkey.internal.expiry.Alarm;
import dev.latchkey.stress.Internals;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** A value and its deadline, which readers take in two steps and without a lock. */
public final class ExpiryRaces {
  private ExpiryRaces() {}

  /** A value is its own lifetime. A read gives it that lifetime again. */
  private static final class OwnLifetime implements Expiry<Integer, Integer> {
    @Override
    public long expireAfterCreate(Integer key, Integer value, long now) {
      return value;
    }

    @Override
    public long expireAfterUpdate(Integer key, Integer value, long now, long left) {
      return value;
    }

    @Override
    public long expireAfterRead(Integer key, Integer value, long now, long left) {
      return value;
    }
  }

  /** Returns a cache whose key 0 was written at time 0, and sets the clock to {@code now}. */
  private static Cache<Integer, Integer> aged(AtomicLong clock, int lifetime, long now) {
    Cache<Integer, Integer> cache =
        Internals.cache(
            2,
            settings -> {
              settings.expiry = new OwnLifetime();
              settings.ticker = clock::get;
            });
    cache.put(0, lifetime);
    clock.set(now);
    return cache;
  }

  /** An expired value is never paired with the deadline of its successor. */
  @JCStressTest
  @Outcome(id = "(null|100), null", expect = ACCEPTABLE)
  @State
  public static class ReadAgainstRenewal implements Race {
    private final Cache<Integer, Integer> cache = aged(new AtomicLong(), 10, 10);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, 100);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.policy().getIfPresentQuietly(0);
    }
  }

  /** A value that is born expired is never paired with the deadline of its predecessor. */
  @JCStressTest
  @Outcome(id = "(null|100), null", expect = ACCEPTABLE)
  @State
  public static class ReadAgainstShortening implements Race {
    private final Cache<Integer, Integer> cache = aged(new AtomicLong(), 100, 10);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, 0);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.policy().getIfPresentQuietly(0);
    }
  }

  /** A read of the old value never prolongs the new one. */
  @JCStressTest
  @Outcome(id = "(5|100), null", expect = ACCEPTABLE)
  @State
  public static class ProlongingAgainstWrite implements Race {
    private final AtomicLong clock = new AtomicLong();
    private final Cache<Integer, Integer> cache = aged(clock, 100, 10);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, 5);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      clock.set(15);
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** A reader that found the old value expired does not remove the new one. */
  @JCStressTest
  @Outcome(id = "(null|100), 100", expect = ACCEPTABLE)
  @State
  public static class ReapingAgainstWrite implements Race {
    private final Cache<Integer, Integer> cache = aged(new AtomicLong(), 10, 10);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, 100);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** A deadline set during a sweep is not forgotten: writes to another segment still remove it. */
  @JCStressTest
  @Outcome(id = "1, null", expect = ACCEPTABLE)
  @State
  public static class SweepAgainstWrite implements Race {
    private static final int SECOND = 1_000_000_000;

    private final AtomicLong clock = new AtomicLong();
    private final Cache<Integer, Integer> cache = aged(clock, 10, SECOND);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.invalidate(2);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(1, 10);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      clock.addAndGet(SECOND);
      cache.put(2, SECOND);
      r.r1 = cache.estimatedSize();
    }
  }

  /** A moment that a ringing alarm does not see gets a ring of its own. */
  @JCStressTest
  @Outcome(id = "true, null", expect = ACCEPTABLE)
  @State
  public static class AlarmAgainstItsRing implements Race {
    private final Manual scheduler = new Manual();
    private volatile boolean due;
    private volatile boolean seen;
    private final Alarm alarm =
        new Alarm(
            (executor, task, delay, unit) -> scheduler.schedule(task, delay, unit),
            () -> seen = due,
            () -> true);

    public AlarmAgainstItsRing() {
      alarm.setFor(1, 0);
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      scheduler.tasks.remove().run();
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      due = true;
      alarm.setFor(2, 0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      scheduler.tasks.forEach(Runnable::run);
      r.r1 = seen;
    }

    /** Only collects its tasks, and so never starts a thread. */
    private static final class Manual extends ScheduledThreadPoolExecutor {
      final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();

      Manual() {
        super(0);
      }

      @Override
      public ScheduledFuture<?> schedule(Runnable task, long delay, TimeUnit unit) {
        tasks.add(task);
        return null;
      }
    }
  }
}
