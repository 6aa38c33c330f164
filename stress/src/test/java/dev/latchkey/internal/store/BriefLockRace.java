package dev.latchkey.internal.store;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;

/** The release is a plain store, and must still publish the holder's writes to the next one. */
@JCStressTest
@Outcome(
    id = {"0, 2", "2, 0"},
    expect = ACCEPTABLE,
    desc = "One after the other.")
@Outcome(expect = FORBIDDEN, desc = "The holders overlapped, or one missed the other's writes.")
@State
public class BriefLockRace {
  private final BriefLock lock = new BriefLock();
  private int first;
  private int second;

  @Actor
  public void locker(II_Result r) {
    lock.lock();
    r.r1 = visitAndUnlock();
  }

  @Actor
  public void trier(II_Result r) {
    if (!lock.tryLock()) {
      lock.lock();
    }
    r.r2 = visitAndUnlock();
  }

  private int visitAndUnlock() {
    int seen = first++ + second++;
    lock.unlock();
    return seen;
  }
}
