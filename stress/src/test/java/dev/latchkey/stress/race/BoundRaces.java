package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import dev.latchkey.stress.Internals;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** Writers against each other and against a resize, on the one budget. */
public final class BoundRaces {
  private BoundRaces() {}

  private static Cache<Integer, String> filled(int maximum, int entries) {
    Cache<Integer, String> cache = Internals.cache(2, settings -> settings.maximum = maximum);
    for (int key = 0; key < entries; key++) {
      cache.put(key, "old");
    }
    return cache;
  }

  /**
   * Exactly one entry stays, even if each writer finds the only victim in the hands of the other.
   */
  @JCStressTest
  @Outcome(id = "1, 1", expect = ACCEPTABLE)
  @State
  public static class InsertsIntoAFullCache implements Race {
    private final Cache<Integer, String> cache = filled(1, 1);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(1, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(2, "new");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.estimatedSize();
      cache.put(3, "new");
      r.r2 = cache.estimatedSize();
    }
  }

  /** A writer and a resize cannot both miss an excess. */
  @JCStressTest
  @Outcome(id = "1, null", expect = ACCEPTABLE)
  @State
  public static class InsertAgainstShrinking implements Race {
    private final Cache<Integer, String> cache = filled(2, 1);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(1, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.policy().eviction().orElseThrow().setMaximum(1);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.estimatedSize();
    }
  }

  /** Room that can be seen to be free costs no eviction, whichever segment it came from. */
  @JCStressTest
  @Outcome(
      id = {"true, 2", "false, 1"},
      expect = ACCEPTABLE)
  @State
  public static class InsertIntoFreedRoom implements Race {
    private final Cache<Integer, String> cache = filled(2, 2);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.invalidate(0);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      boolean free = cache.getIfPresent(0) == null;
      if (free) {
        cache.put(3, "new");
      }
      r.r1 = free;
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.estimatedSize();
    }
  }

  /** Returns a full cache whose writers trade with the policy two nodes at a time. */
  private static Cache<Integer, String> buffered() {
    Cache<Integer, String> cache =
        Internals.cache(
            2,
            settings -> {
              settings.maximum = 2;
              settings.policyBatch = 2;
            });
    for (int key = 2; key < 5; key++) {
      cache.put(key, "old");
    }
    return cache;
  }

  /** A victim that dies in a writer's hands frees its room once, and leaves nothing unevictable. */
  @JCStressTest
  @Outcome(id = "1, 0", expect = ACCEPTABLE)
  @State
  public static class VictimAgainstInvalidation implements Race {
    private final Cache<Integer, String> cache = filled(1, 1);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(1, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.invalidate(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.estimatedSize();
      r.r2 = unaccounted(cache);
    }
  }

  /** Returns how far the weight is from the size, plus the entries that eviction cannot reach. */
  private static long unaccounted(Cache<Integer, String> cache) {
    Policy.Eviction<Integer, String> bound = cache.policy().eviction().orElseThrow();
    bound.setMaximum(2);
    for (int key = 10; key < 13; key++) {
      cache.put(key, "filler");
    }
    long error = Math.abs(2 - cache.estimatedSize());
    bound.setMaximum(0);
    return error + cache.estimatedSize();
  }

  /** Two writers with a buffer each get the victims that are in the other's. */
  @JCStressTest
  @Outcome(id = "2, 0", expect = ACCEPTABLE)
  @State
  public static class InsertsThroughBuffers implements Race {
    private final Cache<Integer, String> cache = buffered();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(1, "new");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.estimatedSize();
      r.r2 = unaccounted(cache);
    }
  }

  /**
   * An entry that arrives while the buffers are emptied for a lower maximum can still be evicted.
   */
  @JCStressTest
  @Outcome(id = "1, 0", expect = ACCEPTABLE)
  @State
  public static class BufferedInsertAgainstShrinking implements Race {
    private final Cache<Integer, String> cache = buffered();
    private final Policy.Eviction<Integer, String> bound = cache.policy().eviction().orElseThrow();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(1, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      bound.setMaximum(1);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.estimatedSize();
      bound.setMaximum(0);
      r.r2 = cache.estimatedSize();
    }
  }
}
