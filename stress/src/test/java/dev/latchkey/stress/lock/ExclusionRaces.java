package dev.latchkey.stress.lock;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.lock.ArrayLock;
import dev.latchkey.lock.Guarded;
import dev.latchkey.lock.KeyedLock;
import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.TasLock;
import dev.latchkey.lock.TtasLock;
import dev.latchkey.lock.UpgradableLock;
import java.util.List;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressMeta;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;

/**
 * Exclusion and visibility: two visits to plain fields never overlap, and the second sees the
 * first.
 */
@Outcome(
    id = {"1, 2", "2, 1"},
    expect = ACCEPTABLE,
    desc = "One after the other.")
public final class ExclusionRaces {
  private ExclusionRaces() {}

  @JCStressTest
  @JCStressMeta(ExclusionRaces.class)
  @State
  public static class Tas {
    private final TasLock lock = new TasLock();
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

  @JCStressTest
  @JCStressMeta(ExclusionRaces.class)
  @State
  public static class Array {
    private final ArrayLock lock = new ArrayLock(2);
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
  public static class Upgrade {
    private final UpgradableLock lock = new UpgradableLock();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.visit(lock::acquireWrite);
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.visitInside(lock::acquireUpgradable, lock::acquireWrite);
    }
  }

  /** One thread nests its calls against the order of the other. */
  @JCStressTest
  @JCStressMeta(ExclusionRaces.class)
  @State
  public static class Keyed {
    private final KeyedLock<Integer> lock = new KeyedLock<>();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.visitInside(() -> lock.acquire(2), () -> lock.acquire(1));
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.visit(() -> lock.acquireAll(List.of(1, 2)));
    }
  }

  @JCStressTest
  @JCStressMeta(ExclusionRaces.class)
  @State
  public static class KeyedInOneSlot {
    // "Aa" and "BB" have one hash.
    private final KeyedLock<String> lock = new KeyedLock<>();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.visit(() -> lock.acquire("Aa"));
    }

    @Actor
    public void two(II_Result r) {
      lock.acquire("BB").close();
      r.r2 = race.visit(() -> lock.acquire("Aa"));
    }
  }

  @JCStressTest
  @JCStressMeta(ExclusionRaces.class)
  @State
  public static class GuardedValue {
    private final Guarded<Race> race = new Guarded<>(new Race());

    @Actor
    public void one(II_Result r) {
      r.r1 = race.writeAndGet(Race::visit);
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.writeAndGet(Race::visit);
    }
  }
}
