package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.stress.Internals;
import java.util.Map;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/**
 * Each thread writes its own key and then reads the other's. In any order of the four calls, at
 * least one of the reads sees a write.
 */
public final class WriteOrderRaces {
  private WriteOrderRaces() {}

  /** Returns a cache in which the keys 0 and 1 have different segments. */
  private static Cache<Integer, String> pair() {
    Cache<Integer, String> cache = Internals.cache(2);
    cache.putAll(Map.of(0, "old", 1, "old"));
    return cache;
  }

  /** Under the node's flag. */
  @JCStressTest
  @Outcome(
      id = {"old, new", "new, old", "new, new"},
      expect = ACCEPTABLE)
  @State
  public static class OverwriteThenRead implements Race {
    private final Cache<Integer, String> cache = pair();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
      r.r1 = cache.getIfPresent(1);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(1, "new");
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** Under a thin lock. */
  @JCStressTest
  @Outcome(
      id = {"old, new", "new, old", "new, new"},
      expect = ACCEPTABLE)
  @State
  public static class ComputeThenRead implements Race {
    private final Cache<Integer, String> cache = pair();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.asMap().compute(0, (key, old) -> "new");
      r.r1 = cache.getIfPresent(1);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.asMap().compute(1, (key, old) -> "new");
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** Under the segment's lock. */
  @JCStressTest
  @Outcome(
      id = {"old, null", "null, old", "null, null"},
      expect = ACCEPTABLE)
  @State
  public static class InvalidateThenRead implements Race {
    private final Cache<Integer, String> cache = pair();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.invalidate(0);
      r.r1 = cache.getIfPresent(1);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.invalidate(1);
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** A load is a write too. */
  @JCStressTest
  @Outcome(
      id = {"null, new", "new, null", "new, new"},
      expect = ACCEPTABLE)
  @State
  public static class LoadThenRead implements Race {
    private final Cache<Integer, String> cache = Internals.cache(2);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.get(0, key -> "new");
      r.r1 = cache.getIfPresent(1);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.get(1, key -> "new");
      r.r2 = cache.getIfPresent(0);
    }
  }
}
