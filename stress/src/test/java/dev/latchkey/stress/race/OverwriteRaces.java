package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.RemovalCause;
import dev.latchkey.Snapshot;
import dev.latchkey.lock.Guard;
import dev.latchkey.stress.Internals;
import java.util.List;
import java.util.Map;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** An overwrite that takes no segment's lock, against each step that has to keep it out. */
public final class OverwriteRaces {
  private OverwriteRaces() {}

  /** Returns a cache of one entry. */
  private static Cache<Integer, String> single() {
    Cache<Integer, String> cache = Internals.cache(1, settings -> settings.recordStats = true);
    cache.put(0, "old");
    return cache;
  }

  static void checkShapes() {
    Cache<Integer, String> cache = single();
    Internals.withoutSegments(cache, () -> cache.put(0, "new")); // Throws if it needs one.
  }

  /** An overwrite that saves nothing for a snapshot has ended before the snapshot begins. */
  @JCStressTest
  @Outcome(
      id = {"old, old", "new, new"},
      expect = ACCEPTABLE)
  @State
  public static class OverwriteAgainstSnapshot implements Race {
    private final Cache<Integer, String> cache = single();
    private Snapshot<Integer, String> snapshot;

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      snapshot = cache.snapshot();
      r.r1 = snapshot.get(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = snapshot.get(0);
      snapshot.close();
    }
  }

  /** A value stays as it is under a key lock. */
  @JCStressTest
  @Outcome(
      id = {"old, old", "new, new"},
      expect = ACCEPTABLE)
  @State
  public static class OverwriteAgainstLock implements Race {
    private final Cache<Integer, String> cache = single();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      try (Guard guard = cache.lock(0)) {
        r.r1 = cache.getIfPresent(0);
        r.r2 = cache.getIfPresent(0);
      }
    }
  }

  /** A compute loses no overwrite. */
  @JCStressTest
  @Outcome(
      id = {"older, new", "newer, newer"},
      expect = ACCEPTABLE)
  @State
  public static class OverwriteAgainstCompute implements Race {
    private final Cache<Integer, String> cache = single();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.asMap().computeIfPresent(0, (key, old) -> old + "er");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** Nor does an update, which locks its keys in another way. */
  @JCStressTest
  @Outcome(
      id = {"older, new", "newer, newer"},
      expect = ACCEPTABLE)
  @State
  public static class OverwriteAgainstUpdate implements Race {
    private final Cache<Integer, String> cache = single();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.update(List.of(0), map -> r.r1 = map.merge(0, "er", String::concat));
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** No overwrite falls between a conditional write's test and its store. */
  @JCStressTest
  @Outcome(id = "(true|false), new", expect = ACCEPTABLE)
  @State
  public static class OverwriteAgainstReplace implements Race {
    private final Cache<Integer, String> cache = single();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.asMap().replace(0, "old", "other");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.getIfPresent(0);
    }
  }

  /**
   * No overwrite lands in contents that have been given up. Putting the same instance back counts
   * as a replacement only if the overwrite came first, so the count tells the order.
   */
  @JCStressTest
  @Outcome(
      id = {"2, old", "1, new"},
      expect = ACCEPTABLE)
  @State
  public static class OverwriteAgainstReplacement implements Race {
    private final Cache<Integer, String> cache = single();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.replaceAll(Map.of(0, "old"));
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.stats().removalCount(RemovalCause.REPLACED);
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** An overwrite is either cleared, or is an insert into the new contents, and counts as such. */
  @JCStressTest
  @Outcome(
      id = {"1, null", "0, new"},
      expect = ACCEPTABLE)
  @State
  public static class OverwriteAgainstClearing implements Race {
    private final Cache<Integer, String> cache = single();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.invalidateAll();
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.stats().removalCount(RemovalCause.REPLACED);
      r.r2 = cache.getIfPresent(0);
    }
  }
}
