package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import dev.latchkey.RemovalCause;
import dev.latchkey.stress.Internals;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/**
 * An overwrite that takes no segment's lock, against the sweeps, evictions and reads of its entry.
 */
public final class UpkeepRaces {
  private UpkeepRaces() {}

  /** A sweep that has found the old value due does not remove the new one. */
  @JCStressTest
  @Outcome(id = "new, 1", expect = ACCEPTABLE)
  @State
  public static class SweepAgainstOverwrite implements Race {
    private final AtomicLong clock = new AtomicLong();
    private final Cache<Integer, String> cache =
        Internals.cache(
            1,
            settings -> {
              settings.expireAfterWrite = 10;
              settings.ticker = clock::get;
              settings.recordStats = true;
            });

    public SweepAgainstOverwrite() {
      cache.put(0, "old");
      clock.set(9);
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      clock.set(10);
      cache.cleanUp();
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
      r.r2 =
          cache.stats().removalCount(RemovalCause.EXPIRED)
              + cache.stats().removalCount(RemovalCause.REPLACED);
    }
  }

  /**
   * Each value is reported once, and the weight that an eviction frees is the one that was charged.
   */
  @JCStressTest
  @Outcome(id = "0, 8", expect = ACCEPTABLE)
  @State
  public static class EvictionAgainstOverwrite implements Race {
    private final AtomicInteger reported = new AtomicInteger();
    private final Cache<Integer, Integer> cache =
        Internals.cache(
            1,
            settings -> {
              settings.maximum = 10;
              settings.weigher = (key, weight) -> weight;
              settings.listener = (key, weight, cause) -> reported.addAndGet(weight);
            });
    private final Policy.Eviction<Integer, Integer> bound = cache.policy().eviction().orElseThrow();

    public EvictionAgainstOverwrite() {
      cache.put(0, 5);
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, 3);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      bound.setMaximum(4);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      cache.invalidate(0);
      r.r1 = bound.weightedSize().orElseThrow();
      r.r2 = reported.get();
    }
  }

  /**
   * Eviction sets a weightless entry aside. One that gains weight just then can still be evicted.
   */
  @JCStressTest
  @Outcome(id = "true, null", expect = ACCEPTABLE)
  @State
  public static class PinningAgainstOverwrite implements Race {
    private final Cache<Integer, Integer> cache =
        Internals.cache(
            1,
            settings -> {
              settings.maximum = 10;
              settings.weigher = (key, weight) -> weight;
            });
    private final Policy.Eviction<Integer, Integer> bound = cache.policy().eviction().orElseThrow();

    public PinningAgainstOverwrite() {
      cache.put(0, 1);
      cache.put(0, 0);
      cache.put(1, 5);
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, 1);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(2, 6);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = bound.coldest(3).size() == cache.estimatedSize();
    }
  }

  /**
   * A read with an earlier clock reading does not take back what a write has added to a deadline.
   */
  @JCStressTest
  @Outcome(id = "(old|new), new", expect = ACCEPTABLE)
  @State
  public static class ProlongingAgainstOverwrite implements Race {
    private final AtomicLong clock = new AtomicLong();
    private final Cache<Integer, String> cache =
        Internals.cache(
            1,
            settings -> {
              settings.expireAfterAccess = 10;
              settings.ticker = clock::get;
            });

    public ProlongingAgainstOverwrite() {
      cache.put(0, "old");
      clock.set(5);
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      clock.set(8);
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      clock.set(17);
      r.r2 = cache.getIfPresent(0);
    }
  }
}
