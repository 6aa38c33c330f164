package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.table.Table;
import dev.latchkey.stress.Internals;
import java.util.Map;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** The moments at which the claims pass to new contents and the table is shortened. */
public final class ContentsRaces {
  private ContentsRaces() {}

  /** A search without a lock finds a claim, whichever contents it begins in. */
  @JCStressTest
  @Outcome(id = "true, null", expect = ACCEPTABLE)
  @State
  public static class ClaimAgainstClearing implements Race {
    private final Cache<Integer, String> cache = Internals.cache(1);

    public ClaimAgainstClearing() {
      var unused = cache.lock(0); // A key lock outlasts clearing.
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.invalidateAll();
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = Internals.isClaimed(cache, 0);
    }
  }

  /** The end of one thread's exclusion of all writers lets no overwrite past another's. */
  @JCStressTest
  @Outcome(id = "false, null", expect = ACCEPTABLE)
  @State
  public static class ExclusionAgainstExclusion implements Race {
    private final Cache<Integer, String> cache = Internals.cache(2);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.replaceAll(Map.of(0, "new"));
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
