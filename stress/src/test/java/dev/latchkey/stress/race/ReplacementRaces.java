package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.stress.Internals;
import java.util.Map;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** Hits, which keep a reference of their own to the table's array, against a change of contents. */
public final class ReplacementRaces {
  private ReplacementRaces() {}

  /** Returns a cache whose table grows at the next insert. */
  private static Cache<Integer, String> pair() {
    Cache<Integer, String> cache = Internals.cache(1);
    cache.put(0, "old");
    cache.put(1, "old");
    return cache;
  }

  /** Two hits in turn never see the new contents and then the old. */
  @JCStressTest
  @Outcome(
      id = {"old, old", "old, new", "new, new"},
      expect = ACCEPTABLE)
  @State
  public static class HitsAgainstReplacement implements Race {
    private final Cache<Integer, String> cache = pair();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.replaceAll(Map.of(0, "new", 1, "new"));
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
      r.r2 = cache.getIfPresent(1);
    }
  }

  /** Nor does a hit lag behind a read that goes by way of the contents, or run ahead of it. */
  @JCStressTest
  @Outcome(
      id = {"old, (true old|true null|false null)", "null, false null"},
      expect = ACCEPTABLE)
  @State
  public static class HitsAndPeeksAgainstClearing implements Race {
    private final Cache<Integer, String> cache = pair();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.invalidateAll();
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
      boolean present = cache.asMap().containsKey(0);
      String last = cache.getIfPresent(0);
      r.r2 = present + " " + last;
    }
  }

  /** A thread sees its own write, whichever contents it went into. */
  @JCStressTest
  @Outcome(id = "(mine|new), (mine|new)", expect = ACCEPTABLE)
  @State
  public static class OwnWriteAgainstReplacement implements Race {
    private final Cache<Integer, String> cache = pair();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.replaceAll(Map.of(0, "new"));
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(0, "mine");
      r.r1 = cache.getIfPresent(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** A table that grows as it is given up does not bring its entries back. */
  @JCStressTest
  @Outcome(id = "null, null", expect = ACCEPTABLE)
  @State
  public static class GrowthAgainstClearing implements Race {
    private final Cache<Integer, String> cache = pair();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(2, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.invalidateAll();
      r.r1 = cache.getIfPresent(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.getIfPresent(1);
    }
  }
}
