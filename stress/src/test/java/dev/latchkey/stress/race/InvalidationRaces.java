package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import dev.latchkey.stress.Internals;
import java.util.List;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/**
 * Values that are made of others, or outside the cache, against the invalidations that outdate
 * them.
 */
public final class InvalidationRaces {
  private InvalidationRaces() {}

  /** A key that has gone is not loaded again from another that the same call has yet to remove. */
  @JCStressTest
  @Outcome(id = "new, null", expect = ACCEPTABLE)
  @State
  public static class DerivedLoadAgainstInvalidateAll {
    private final Cache<Integer, String> cache = Internals.cache(2);
    private volatile String source = "old";

    public DerivedLoadAgainstInvalidateAll() {
      derived();
    }

    private String derived() {
      return cache.get(0, key -> cache.get(1, base -> source));
    }

    @Actor
    public void one(LL_Result r) {
      derived();
    }

    @Actor
    public void two(LL_Result r) {
      source = "new";
      cache.invalidateAll(List.of(0, 1));
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r1 = derived();
    }
  }

  /** A fill that read the source before a write stores nothing after it. */
  @JCStressTest
  @Outcome(id = "(null|new), null", expect = ACCEPTABLE)
  @State
  public static class FillAgainstWrite {
    private final Cache<Integer, String> cache = Internals.cache(1);
    private volatile String source = "old";

    @Actor
    public void one(LL_Result r) {
      Policy.Fill<String> fill = cache.policy().beginFill(0);
      fill.store(source);
    }

    @Actor
    public void two(LL_Result r) {
      source = "new";
      cache.put(0, "new");
      cache.invalidate(0);
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
    }
  }
}
