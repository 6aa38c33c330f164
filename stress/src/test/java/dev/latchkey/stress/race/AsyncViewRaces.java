package dev.latchkey.stress.race;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.AsyncCache;
import dev.latchkey.Latchkey;
import dev.latchkey.RemovalCause;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** Futures in an async cache, against their own completion and against writes. */
public final class AsyncViewRaces {
  private AsyncViewRaces() {}

  /** A cache in which key 1 has a future that is under way. It counts the values that leave. */
  private static final class Pending {
    final CompletableFuture<Integer> future = new CompletableFuture<>();
    final AtomicInteger removed = new AtomicInteger();
    final AsyncCache<Integer, Integer> cache =
        Latchkey.newBuilder()
            .executor(Runnable::run)
            .removalListener(
                (Integer key, Integer value, RemovalCause cause) -> removed.addAndGet(value))
            .buildAsync();

    Pending() {
      cache.put(1, future);
    }

    String state() {
      return cache.synchronous().getIfPresent(1) + " without " + removed;
    }
  }

  /** The key turns from a load into a value and back, and is never seen absent. */
  @JCStressTest
  @Outcome(id = "(10|20), 20 without 10", expect = ACCEPTABLE)
  @State
  public static class ReadAgainstCompletionAndPut {
    private final Pending a = new Pending();
    private final CompletableFuture<Integer> next = new CompletableFuture<>();
    private CompletableFuture<Integer> read;

    @Actor
    public void one(LL_Result r) {
      a.future.complete(10);
      a.cache.put(1, next);
    }

    @Actor
    public void two(LL_Result r) {
      read = a.cache.getIfPresent(1);
    }

    @Arbiter
    public void after(LL_Result r) {
      next.complete(20);
      r.r1 = read == null ? "absent" : read.getNow(-1);
      r.r2 = a.state();
    }
  }

  /** The write wins in either order, and the future's value is reported once. */
  @JCStressTest
  @Outcome(id = "20, 20 without 10", expect = ACCEPTABLE)
  @State
  public static class PutAgainstCompletion {
    private final Pending a = new Pending();

    @Actor
    public void one(LL_Result r) {
      a.future.complete(10);
    }

    @Actor
    public void two(LL_Result r) {
      a.cache.put(1, completedFuture(20));
      r.r1 = a.cache.getIfPresent(1).getNow(-1);
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r2 = a.state();
    }
  }

  /** A future that the cache gave out matches its entry at every stage of the load's end. */
  @JCStressTest
  @Outcome(id = "true, null without 10", expect = ACCEPTABLE)
  @State
  public static class ConditionalRemovalAgainstCompletion implements Race {
    private final Pending a = new Pending();
    private final CompletableFuture<Integer> mine = a.cache.getIfPresent(1);

    @Actor
    @Override
    public void one(LL_Result r) {
      a.future.complete(10);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = a.cache.asMap().remove(1, mine);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = a.state();
    }
  }

  /** A compute builds on the future's value, whether or not that has arrived. */
  @JCStressTest
  @Outcome(id = "11, 11 without 10", expect = ACCEPTABLE)
  @State
  public static class ComputeAgainstCompletion {
    private final Pending a = new Pending();
    private CompletableFuture<Integer> computed;

    @Actor
    public void one(LL_Result r) {
      a.future.complete(10);
    }

    @Actor
    public void two(LL_Result r) {
      computed = a.cache.asMap().compute(1, (key, old) -> old.thenApply(value -> value + 1));
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r1 = computed.getNow(-1);
      r.r2 = a.state();
    }
  }

  /** A caller who cancels as the load ends takes nothing from the other, or from the cache. */
  @JCStressTest
  @Outcome(id = "10, 10 without 0", expect = ACCEPTABLE)
  @State
  public static class CancelAgainstCompletion {
    private final Pending a = new Pending();
    private final CompletableFuture<Integer> leaving = a.cache.getIfPresent(1);
    private final CompletableFuture<Integer> staying = a.cache.getIfPresent(1);

    @Actor
    public void one(LL_Result r) {
      a.future.complete(10);
    }

    @Actor
    public void two(LL_Result r) {
      leaving.cancel(true);
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r1 = staying.getNow(-1);
      r.r2 = a.state();
    }
  }
}
