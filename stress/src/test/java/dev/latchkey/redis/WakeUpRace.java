package dev.latchkey.redis;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.IZ_Result;

/** A writer adds a second item while the sender wakes for the first. */
@JCStressTest
@Outcome(id = "2, .*", expect = ACCEPTABLE, desc = "The sender took both.")
@Outcome(id = "1, true", expect = ACCEPTABLE, desc = "It took one, and is signalled for the other.")
@Outcome(expect = FORBIDDEN, desc = "An item waits while the sender sleeps.")
@State
public class WakeUpRace {
  private final WakeUp wakeUp = new WakeUp();
  private final Backlog<String> backlog = new Backlog<>(8, wakeUp);

  public WakeUpRace() {
    backlog.add("first", 1);
  }

  @Actor
  public void writer() {
    backlog.add("second", 1);
  }

  @Actor
  public void sender(IZ_Result r) {
    r.r1 = isSignalled() ? backlog.drain().items().size() : 0;
  }

  @Arbiter
  public void afterwards(IZ_Result r) {
    r.r2 = isSignalled();
  }

  private boolean isSignalled() {
    try {
      return wakeUp.await(0);
    } catch (InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }
}
