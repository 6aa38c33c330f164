package dev.latchkey.redis;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import dev.latchkey.Link;
import java.util.ArrayList;
import java.util.List;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.Z_Result;

/** A helper resumes a cache while the watchdog has it suspended again. */
@JCStressTest
@Outcome(id = "false", expect = ACCEPTABLE, desc = "The latest order stands.")
@Outcome(expect = FORBIDDEN, desc = "The cache serves although it is cut off.")
@State
public class SuspenderRace {
  private static final class Switch implements Link<Object> {
    volatile boolean serves = true;

    @Override
    public void suspend() {
      serves = false;
    }

    @Override
    public void resume() {
      serves = true;
    }

    @Override
    public void invalidate(Object key) {}

    @Override
    public void invalidateTag(String tag) {}

    @Override
    public void invalidateAll() {}

    @Override
    public void close() {}
  }

  private final Switch link = new Switch();
  private final Suspender suspender = new Suspender(link, Long.MAX_VALUE);
  private final List<Runnable> resumption = new ArrayList<>();

  public SuspenderRace() {
    suspender.direct(false, 0, Runnable::run);
    suspender.direct(true, 0, resumption::add);
  }

  @Actor
  public void helper() {
    resumption.get(0).run();
  }

  @Actor
  public void watchdog() {
    suspender.direct(false, 0, Runnable::run);
  }

  @Arbiter
  public void afterwards(Z_Result r) {
    r.r1 = link.serves;
  }
}
