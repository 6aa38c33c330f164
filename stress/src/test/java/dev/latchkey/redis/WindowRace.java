package dev.latchkey.redis;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** A command is added to a full window while the one in flight is answered. */
@JCStressTest
@Outcome(
    id = {"true, false", "false, true"},
    expect = ACCEPTABLE,
    desc = "One of the two sends it.")
@Outcome(expect = FORBIDDEN, desc = "It is stranded, or sent twice.")
@State
public class WindowRace {
  private final Window<String> window = new Window<>(1, 100, String::length);

  public WindowRace() {
    window.add("first");
    window.next();
  }

  @Actor
  public void caller(ZZ_Result r) {
    window.add("second");
    r.r1 = window.next() != null;
  }

  @Actor
  public void reply(ZZ_Result r) {
    window.finish("first");
    r.r2 = window.next() != null;
  }
}
