package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.RefreshMode;
import dev.latchkey.stress.Internals;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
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
   * A reader hurries a queued refresh, and so sets its timer, while the executor runs it to its
   * end. No timer is left to keep the cache reachable. They can be counted for the whole JVM, since
   * jcstress runs arbiters only while no actor runs.
   */
  @JCStressTest
  @Outcome(id = "new, 0", expect = ACCEPTABLE)
  @State
  public static class ArmingAgainstTheEnd {
    private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
    private final Cache<Integer, String> cache =
        Internals.cache(
            1,
            settings -> {
              settings.executor = tasks::add;
              settings.loadTimeout = TimeUnit.HOURS.toNanos(1);
            });

    public ArmingAgainstTheEnd() {
      cache.put(0, "old");
      var unused = cache.refresh(0, key -> "new", RefreshMode.READERS_WAIT);
    }

    @Actor
    public void one(LL_Result r) {
      tasks.remove().run();
    }

    @Actor
    public void two(LL_Result r) {
      r.r1 = cache.get(0, key -> "another load");
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r2 = Math.min(1, Internals.pendingTimers());
    }
  }
}
