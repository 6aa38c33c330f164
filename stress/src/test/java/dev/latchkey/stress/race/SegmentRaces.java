package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.table.Table;
import dev.latchkey.stress.Internals;
import java.util.concurrent.CompletableFuture;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** The moments at which the segments are divided and the table is shortened. */
public final class SegmentRaces {
  private SegmentRaces() {}

  /** Returns a cache of one segment, which the next insert divides between keys 0 and 1. */
  private static Cache<Integer, String> aboutToSplit() {
    Cache<Integer, String> cache =
        Internals.cache(
            1,
            settings -> {
              settings.maximum = 100;
              settings.maxSegments = 2;
              settings.entriesPerSegment = 8;
              settings.initialCapacity = 6;
              settings.ticker = () -> 0;
              settings.firstBackoff = 1;
              settings.longestBackoff = 1;
            });
    cache.put(0, "old");
    return cache;
  }

  /** A failure that is remembered keeps the key claimed, with no thread to hold it. */
  private static void claim(Cache<Integer, String> cache, int key) {
    RuntimeException failure = new IllegalStateException("The source is down");
    var unused = cache.getAsync(key, same -> CompletableFuture.failedFuture(failure));
  }

  static void checkShapes() {
    Cache<Integer, String> cache = aboutToSplit();
    int before = Internals.segments(cache);
    cache.put(1, "new");
    if (before != 1 || Internals.segments(cache) != 2) {
      throw new AssertionError("The races no longer cross a division of segments");
    }
  }

  /** A search without a lock finds a claim while its chain is cut and moved. */
  @JCStressTest
  @Outcome(id = "true, true", expect = ACCEPTABLE)
  @State
  public static class ClaimAgainstSplitting implements Race {
    private final Cache<Integer, String> cache = aboutToSplit();

    public ClaimAgainstSplitting() {
      claim(cache, 2);
      claim(cache, 3);
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(1, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = Internals.isClaimed(cache, 3);
      r.r2 = Internals.isClaimed(cache, 2);
    }
  }

  /** No write is counted in a segment that has been given up. */
  @JCStressTest
  @Outcome(id = "3, 3", expect = ACCEPTABLE)
  @State
  public static class WriteAgainstSplitting implements Race {
    private final Cache<Integer, String> cache = aboutToSplit();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(1, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.asMap().compute(2, (key, none) -> "new");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = cache.estimatedSize();
      r.r2 = cache.policy().eviction().orElseThrow().coldest(4).size();
    }
  }

  /** The end of a division lets no overwrite past a thread that holds all the new segments. */
  @JCStressTest
  @Outcome(id = "false, null", expect = ACCEPTABLE)
  @State
  public static class ExclusionAgainstSplitting implements Race {
    private final Cache<Integer, String> cache = aboutToSplit();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(1, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = Internals.admitsOverwritesWhileHeld(cache);
    }
  }

  /**
   * A reader of the longer array finds its key, though the chain it is on is joined and cut again.
   */
  @JCStressTest
  @Outcome(id = "true, true", expect = ACCEPTABLE)
  @State
  public static class GetAgainstShrinking implements Race {
    private final Table<Integer, String> table = new Table<>(4, 1);

    public GetAgainstShrinking() {
      for (int key = 0; key < 4; key++) {
        table.insert(new Node<>(key, key, "value"));
      }
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      table.shrinkTo(1);
      table.growFor(4);
      table.moveChunk(hash -> () -> {});
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = table.find(1, 1) != null;
      r.r2 = table.find(2, 2) != null;
    }
  }
}
