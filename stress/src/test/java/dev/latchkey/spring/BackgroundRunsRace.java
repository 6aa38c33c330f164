package dev.latchkey.spring;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZZ_Result;

/** A manager closes while a worker runs a blocking refresh, and then starts an async one. */
@JCStressTest
@Outcome(
    id = "false, false, true",
    expect = ACCEPTABLE,
    desc = "Both refreshes were stopped or over.")
@Outcome(
    id = "true, .*",
    expect = FORBIDDEN,
    desc = "A method ran on uninterrupted after the close.")
@Outcome(id = "false, true, .*", expect = FORBIDDEN, desc = "The interrupt outlived its run.")
@Outcome(expect = FORBIDDEN, desc = "The async refresh was never cancelled.")
@State
public class BackgroundRunsRace {
  private final BackgroundRuns runs = new BackgroundRuns();
  private final CompletableFuture<String> async = new CompletableFuture<>();
  private volatile boolean closeReturned;

  @Actor
  public void worker(ZZZ_Result r) {
    try {
      r.r1 = runs.run(() -> true, () -> closeReturned && !Thread.currentThread().isInterrupted());
    } catch (CancellationException refused) {
      r.r1 = false;
    }
    runs.cancelOnClose(async);
    // An interrupt that comes later still is found by the next sample on this thread.
    r.r2 = Thread.interrupted();
  }

  @Actor
  public void closer() {
    runs.close();
    closeReturned = true;
  }

  @Arbiter
  public void afterwards(ZZZ_Result r) {
    r.r3 = async.isCancelled();
  }
}
