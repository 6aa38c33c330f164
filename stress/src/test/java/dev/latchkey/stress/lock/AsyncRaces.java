package dev.latchkey.stress.lock;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.lock.AsyncLock;
import dev.latchkey.lock.Guard;
import java.util.concurrent.CompletableFuture;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;

/** An {@link AsyncLock} excludes, publishes, and never loses a grant. */
public final class AsyncRaces {
  private AsyncRaces() {}

  @JCStressTest
  @Outcome(
      id = {"1, 2", "2, 1"},
      expect = ACCEPTABLE,
      desc = "One after the other.")
  @State
  public static class Exclusion {
    private final AsyncLock lock = new AsyncLock();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.visit(() -> lock.acquire().join());
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = lock.withLock(() -> CompletableFuture.completedFuture(race.visit())).join();
    }
  }

  @JCStressTest
  @Outcome(id = "0, 1", expect = ACCEPTABLE, desc = "Cancelled, and the lock went on.")
  @Outcome(id = "1, 0", expect = ACCEPTABLE, desc = "Granted, and it has the lock.")
  @State
  public static class CancelAgainstGrant {
    private final AsyncLock lock = new AsyncLock();
    private final Guard held = lock.acquire().join();
    private final CompletableFuture<Guard> request = lock.acquire();
    private final CompletableFuture<Guard> behind = lock.acquire();

    @Actor
    public void release() {
      held.close();
    }

    @Actor
    public void cancel(II_Result r) {
      r.r1 = request.cancel(false) ? 0 : 1;
    }

    @Arbiter
    public void check(II_Result r) {
      r.r2 = behind.isDone() ? 1 : 0;
    }
  }
}
