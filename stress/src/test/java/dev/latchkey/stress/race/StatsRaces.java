package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** Counts that threads keep in cells of their own, with plain stores. */
public final class StatsRaces {
  private StatsRaces() {}

  /** No count is lost while threads take their cells, and a sum never runs ahead or falls back. */
  @JCStressTest
  @Outcome(id = "[2-4], 4", expect = ACCEPTABLE)
  @State
  public static class CountsAgainstTakingCells {
    private final Stats stats = new Stats(true, null, null);

    @Actor
    public void one(LL_Result r) {
      stats.count(Counter.HITS);
      stats.count(Counter.HITS);
    }

    @Actor
    public void two(LL_Result r) {
      stats.count(Counter.HITS);
      stats.count(Counter.HITS);
      r.r1 = stats.read().hitCount();
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r2 = stats.read().hitCount();
    }
  }
}
