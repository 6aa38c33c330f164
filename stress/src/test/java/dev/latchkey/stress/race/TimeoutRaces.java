package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.stress.Internals;
import java.util.concurrent.TimeUnit;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** The timer of a load's timeout. A model checker cannot play the thread that all timers share. */
public final class TimeoutRaces {
  private TimeoutRaces() {}

  /**
   * A write ends a queued refresh while its caller is setting its timer. No timer is left to keep
   * the cache reachable. They can be counted for the whole JVM, since jcstress runs arbiters only
   * while no actor runs.
   */
  @JCStressTest
  @Outcome(id = "(loaded|written), 0", expect = ACCEPTABLE)
  @State
  public static class ArmingAgainstTheEnd {
    private final Cache<Integer, String> cache =
        Internals.cache(1, settings -> settings.loadTimeout = TimeUnit.HOURS.toNanos(1));

    @Actor
    public void one(LL_Result r) {
      r.r1 = cache.refresh(0, key -> "loaded").join();
    }

    @Actor
    public void two(LL_Result r) {
      cache.put(0, "written");
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r2 = Math.min(1, Internals.pendingTimers());
    }
  }
}
