package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** The models behind size advice, which lookups search without a lock. */
public final class AdviceRaces {
  private AdviceRaces() {}

  /** Both may count a miss, but the key is stored once: one invalidation makes it miss again. */
  @JCStressTest
  @Outcome(
      id = {"1, 1", "2, 1"},
      expect = ACCEPTABLE)
  @State
  public static class LookupsOfAKeyThatTheModelsLack implements Race {
    // So small that every key is sampled.
    private final SizeAdvice advice = new SizeAdvice(8, false, false, false);
    private final Node<Integer, String> entry = new Node<>(1, 1, "value");

    private long lookUp() {
      advice.lookUp(entry.hash, entry, 0, true);
      return Math.round(advice.misses(1));
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      lookUp();
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      lookUp();
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      long before = lookUp();
      advice.invalidate(entry.hash);
      r.r1 = before;
      r.r2 = lookUp() - before;
    }
  }
}
