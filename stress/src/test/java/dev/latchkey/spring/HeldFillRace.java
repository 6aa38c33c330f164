package dev.latchkey.spring;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LLL_Result;

/** An async method's result comes while one transaction commits and another rolls back. */
@JCStressTest
@Outcome(id = "null, row, null", expect = ACCEPTABLE, desc = "Stored after the commit only.")
@Outcome(expect = FORBIDDEN, desc = "A result was stored early, lost, or kept despite a rollback.")
@State
public class HeldFillRace {
  private final Cache<String, Object> cache = Latchkey.newBuilder().build();
  private final HeldFill committed = new HeldFill(cache.policy().beginFill("committed"), 0);
  private final HeldFill undone = new HeldFill(cache.policy().beginFill("undone"), 0);

  /** A call abandons its fill when it ends, whether or not it has stored a value. */
  @Actor
  public void method() {
    committed.store("row");
    committed.abandon();
    undone.store("row");
    undone.abandon();
  }

  @Actor
  public void transactions(LLL_Result r) {
    r.r1 = cache.getIfPresent("committed");
    committed.release();
    undone.discard();
  }

  @Arbiter
  public void afterwards(LLL_Result r) {
    r.r2 = cache.getIfPresent("committed");
    r.r3 = cache.getIfPresent("undone");
  }
}
