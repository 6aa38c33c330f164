package dev.latchkey.spring;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import dev.latchkey.Latchkey;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.L_Result;

/** An async method's result is stored while the transaction in which it was called rolls back. */
@JCStressTest
@Outcome(id = "null", expect = ACCEPTABLE, desc = "Not stored, or evicted again.")
@Outcome(expect = FORBIDDEN, desc = "The result outlived the rollback.")
@State
public class TransactionRace {
  private final SpringCache cache =
      new SpringCache("a", Latchkey.newBuilder().build(), SpringCache.Nulls.STORED, null, null);
  private final Transaction transaction = new Transaction(false, null);
  private final Miss miss = new Miss(cache, "k", transaction.join(), cache.beginFill("k", null));

  @Actor
  public void method() {
    miss.fill("uncommitted");
  }

  @Actor
  public void rollBack() {
    transaction.end(Transaction.Outcome.ROLLED_BACK);
  }

  @Arbiter
  public void afterwards(L_Result r) {
    r.r1 = cache.peek("k");
  }
}
