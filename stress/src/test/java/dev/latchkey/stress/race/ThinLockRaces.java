package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.Snapshot;
import dev.latchkey.stress.Internals;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/**
 * A compute that takes no segment's lock, against those who inflate its lock. {@link UpdateRaces}
 * and {@link OverwriteRaces} set it against clearing, a link and a put.
 */
public final class ThinLockRaces {
  private ThinLockRaces() {}

  /** Returns a bounded cache of one entry, which notes each value that leaves. */
  private static Cache<Integer, String> single(Queue<String> removed) {
    Cache<Integer, String> cache =
        Internals.cache(
            1,
            settings -> {
              settings.maximum = 1;
              settings.listener =
                  removed == null ? null : (key, value, cause) -> removed.add(value);
            });
    cache.put(0, "a");
    return cache;
  }

  private static String append(Cache<Integer, String> cache) {
    return cache.asMap().computeIfPresent(0, (key, old) -> old + "b");
  }

  static void checkShapes() {
    Cache<Integer, String> cache = single(null);
    Internals.withoutSegments(cache, () -> append(cache)); // Throws if it needs one.
  }

  /** Neither of two computes is lost, and no lock stays. */
  @JCStressTest
  @Outcome(id = "abb, true", expect = ACCEPTABLE)
  @State
  public static class ComputeAgainstCompute implements Race {
    private final Cache<Integer, String> cache = single(null);

    @Actor
    @Override
    public void one(LL_Result r) {
      append(cache);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      append(cache);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
      r.r2 = Internals.isQuiet(cache);
    }
  }

  /** A compute that saves nothing for a snapshot has ended before the snapshot begins. */
  @JCStressTest
  @Outcome(
      id = {"a, a", "ab, ab"},
      expect = ACCEPTABLE)
  @State
  public static class ComputeAgainstSnapshot implements Race {
    private final Cache<Integer, String> cache = single(null);
    private Snapshot<Integer, String> snapshot;

    @Actor
    @Override
    public void one(LL_Result r) {
      append(cache);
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

  /** The invalidation of another tag never beats a compute, even one that needs its segment. */
  @JCStressTest
  @Outcome(id = "ab, null", expect = ACCEPTABLE)
  @State
  public static class ComputeAgainstAnotherTag implements Race {
    private final Cache<Integer, String> cache =
        Internals.cache(1, settings -> settings.tags = (key, value) -> Set.of(value));

    public ComputeAgainstAnotherTag() {
      cache.put(0, "a");
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      append(cache);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.invalidateTag("other");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.getIfPresent(0);
    }
  }

  /** Each value that there was is reported once and in order, though eviction waits for no lock. */
  @JCStressTest
  @Outcome(
      id = {"ab, aab", "null, a"},
      expect = ACCEPTABLE)
  @State
  public static class ComputeAgainstEviction implements Race {
    private final Queue<String> removed = new ConcurrentLinkedQueue<>();
    private final Cache<Integer, String> cache = single(removed);

    @Actor
    @Override
    public void one(LL_Result r) {
      r.r1 = append(cache);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.policy().eviction().orElseThrow().setMaximum(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = String.join("", removed);
    }
  }
}
