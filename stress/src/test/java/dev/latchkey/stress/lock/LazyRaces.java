package dev.latchkey.stress.lock;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Lazy;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;

/** A {@link Lazy} is never seen half built, and gives everyone the same value. */
public final class LazyRaces {
  private LazyRaces() {}

  /** Returns an object whose plain fields say which build it came from. */
  private static Race build(AtomicInteger builds) {
    Race value = new Race();
    for (int visits = builds.incrementAndGet(); visits > 0; visits--) {
      value.visit();
    }
    return value;
  }

  @JCStressTest
  @Outcome(id = "1, 1", expect = ACCEPTABLE, desc = "Both saw the only build, whole.")
  @State
  public static class Once {
    private final AtomicInteger builds = new AtomicInteger();
    private final Lazy<Race> lazy = Lazy.of(() -> build(builds));

    @Actor
    public void one(II_Result r) {
      r.r1 = lazy.get().look();
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = lazy.get().look();
    }
  }

  @JCStressTest
  @Outcome(
      id = {"1, 1", "2, 2"},
      expect = ACCEPTABLE,
      desc = "Both got the winner, whole.")
  @State
  public static class Racing {
    private final AtomicInteger builds = new AtomicInteger();
    private final Lazy<Race> lazy = Lazy.racing(() -> build(builds));

    @Actor
    public void one(II_Result r) {
      r.r1 = lazy.get().look();
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = lazy.get().look();
    }
  }
}
