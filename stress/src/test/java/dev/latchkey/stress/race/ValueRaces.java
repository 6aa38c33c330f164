package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.stress.Internals;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** Writes that could lose, or close, a value that belongs in the cache. */
public final class ValueRaces {
  private ValueRaces() {}

  /** Only a value that is too heavy goes for being so: the light one is kept or replaced. */
  @JCStressTest
  @Outcome(
      id = {"1, 0", "null, 0"},
      expect = ACCEPTABLE)
  @State
  public static class TooHeavyValueAgainstOverwrite implements Race {
    private final AtomicInteger lightEvicted = new AtomicInteger();
    private final Cache<Integer, Integer> cache =
        Internals.cache(
            1,
            settings -> {
              settings.maximum = 10;
              settings.weigher = (key, weight) -> weight;
              settings.evictionListener =
                  (key, weight, cause) -> lightEvicted.addAndGet(weight == 1 ? 1 : 0);
            });

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, 11);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(0, 1);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
      r.r2 = lightEvicted.get();
    }
  }

  /** A thread that delivers removals in the middle of a swap closes neither value. */
  @JCStressTest
  @Outcome(id = "0, 2", expect = ACCEPTABLE)
  @State
  public static class SwapAgainstDelivery {
    private final AtomicInteger closed = new AtomicInteger();
    private final Cache<Integer, String> cache =
        Internals.cache(1, settings -> settings.closer = value -> closed.incrementAndGet());

    public SwapAgainstDelivery() {
      Internals.neverResubmitRemovals(cache);
      cache.put(0, "a");
      cache.put(1, "b");
    }

    @Actor
    public void one(LL_Result r) {
      cache.update(List.of(0, 1), map -> map.put(0, map.put(1, map.get(0))));
    }

    @Actor
    public void two(LL_Result r) {
      Internals.deliverRemovals(cache);
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r1 = closed.get();
      cache.invalidate(0);
      cache.invalidate(1);
      r.r2 = closed.get();
    }
  }
}
