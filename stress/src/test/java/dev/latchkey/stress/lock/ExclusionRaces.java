package dev.latchkey.stress.lock;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.TtasLock;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressMeta;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;

@Outcome(
    id = {"1, 2", "2, 1"},
    expect = ACCEPTABLE,
    desc = "One after the other.")
public final class ExclusionRaces {
  private ExclusionRaces() {}

  @JCStressTest
  @JCStressMeta(ExclusionRaces.class)
  @State
  public static class Ttas {
    private final TtasLock lock = new TtasLock();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.visit(lock::acquire);
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.visit(lock::acquire);
    }
  }

  @JCStressTest
  @JCStressMeta(ExclusionRaces.class)
  @State
  public static class Reentrant {
    private final Mutex lock = new Mutex();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.visit(lock::acquire);
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.visit(lock::acquire);
    }
  }
}
