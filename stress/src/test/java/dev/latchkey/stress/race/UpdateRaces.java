package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.Link;
import dev.latchkey.Snapshot;
import dev.latchkey.stress.Internals;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** Updates and snapshots against whatever goes past their locks. */
public final class UpdateRaces {
  private UpdateRaces() {}

  /** Returns a cache of two entries under different write locks. */
  private static Cache<Integer, String> pair() {
    Cache<Integer, String> cache = Internals.cache(2);
    cache.put(0, "old");
    cache.put(1, "old");
    return cache;
  }

  /** A snapshot sees an update whole or not at all. */
  @JCStressTest
  @Outcome(
      id = {"old, old", "new, new"},
      expect = ACCEPTABLE)
  @State
  public static class SnapshotAgainstUpdate implements Race {
    private final Cache<Integer, String> cache = pair();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.update(List.of(0, 1), map -> map.replaceAll((key, old) -> "new"));
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      try (Snapshot<Integer, String> snapshot = cache.snapshot()) {
        r.r1 = snapshot.get(0);
        r.r2 = snapshot.get(1);
      }
    }
  }

  /** Writers stop saving for a closed snapshot, so a read that overlaps the closing must throw. */
  @JCStressTest
  @Outcome(id = "(old|closed), null", expect = ACCEPTABLE)
  @State
  public static class SnapshotAgainstClosing implements Race {
    private final Cache<Integer, String> cache = pair();
    private final Snapshot<Integer, String> snapshot = cache.snapshot();

    @Actor
    @Override
    public void one(LL_Result r) {
      snapshot.close();
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      try {
        r.r1 = snapshot.get(0);
      } catch (IllegalStateException e) {
        r.r1 = "closed";
      }
    }
  }

  /** Each value that there was is reported once, and none stays. */
  @JCStressTest
  @Outcome(
      id = {"new, 2", "null, 1"},
      expect = ACCEPTABLE)
  @State
  public static class ComputeAgainstClearing implements Race {
    private final AtomicInteger reports = new AtomicInteger();
    private final Cache<Integer, String> cache =
        Internals.cache(
            1, settings -> settings.listener = (key, value, cause) -> reports.incrementAndGet());

    public ComputeAgainstClearing() {
      cache.put(0, "old");
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      r.r1 = cache.asMap().computeIfPresent(0, (key, old) -> "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.invalidateAll();
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.estimatedSize() == 0 ? reports.get() : -1;
    }
  }

  /**
   * An update reads the count of a link's invalidations before the value, which they remove first.
   */
  @JCStressTest
  @Outcome(id = "null, null", expect = ACCEPTABLE)
  @State
  public static class ComputeAgainstRevocation implements Race {
    private final Cache<Integer, String> cache = pair();
    private final Link<Integer> link = cache.policy().link(new Deaf());

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.asMap().computeIfPresent(0, (key, old) -> old + "er");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      link.invalidate(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
    }

    private static final class Deaf implements Link.Listener<Integer> {
      @Override
      public void onKey(Integer key) {}

      @Override
      public void onTag(String tag) {}

      @Override
      public void onAll() {}
    }
  }
}
