package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.AsyncLoadingCache;
import dev.latchkey.CacheLoader;
import dev.latchkey.internal.Platform;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.AsyncLoadingView;
import dev.latchkey.stress.Internals;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Future;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/**
 * A job's state against its demand, which change under different locks. The simulation switches
 * threads only where they wait or call user code, so these are left to real cores.
 */
public final class JobRaces {
  private JobRaces() {}

  /** An async cache with limits of one, whose workers run when they are told to. */
  private static final class Rig implements Platform {
    private final Queue<Runnable> workers = new ConcurrentLinkedQueue<>();
    final AsyncLoadingCache<Integer, String> cache;

    Rig() {
      Settings<Integer, String> settings = new Settings<>();
      settings.async = true;
      settings.platform = this;
      settings.loaderThreads = 1;
      settings.maximumRefreshes = 1;
      CacheLoader<Integer, String> loader = key -> "loaded";
      cache = new AsyncLoadingView<>(settings, loader);
    }

    @Override
    public void start(Runnable task) {
      workers.add(task);
    }

    @Override
    public Future<?> schedule(long nanos, Runnable handOver) {
      throw new AssertionError("Nothing here needs a timer");
    }

    void work() {
      for (Runnable worker; (worker = workers.poll()) != null; ) {
        worker.run();
      }
    }
  }

  /** A caller that joins a job just as it is withdrawn gets a load of its own. */
  @JCStressTest
  @Outcome(id = "loaded, true", expect = ACCEPTABLE)
  @State
  public static class WithdrawalAgainstANewCaller {
    private final Rig rig = new Rig();
    private final CompletableFuture<String> leaving;
    private CompletableFuture<String> arriving;

    public WithdrawalAgainstANewCaller() {
      rig.cache.get(1).cancel(false);
      rig.cache.get(2).cancel(false);
      leaving = rig.cache.get(0);
    }

    @Actor
    public void one() {
      leaving.cancel(false);
    }

    @Actor
    public void two() {
      arriving = rig.cache.get(0);
    }

    @Arbiter
    public void after(LL_Result r) {
      rig.work();
      r.r1 = arriving.getNow("stranded");
      r.r2 = Internals.isQuiet(rig.cache.synchronous());
    }
  }

  /** The places of a refresh that is ending go to one that is just being queued. */
  @JCStressTest
  @Outcome(id = "loaded, true", expect = ACCEPTABLE)
  @State
  public static class EndingAgainstTheNextRefresh {
    private final Rig rig = new Rig();
    private CompletableFuture<String> next;

    public EndingAgainstTheNextRefresh() {
      rig.cache.synchronous().refreshIfIdle(0);
    }

    @Actor
    public void one() {
      rig.work();
    }

    @Actor
    public void two() {
      next = rig.cache.synchronous().refresh(1);
    }

    @Arbiter
    public void after(LL_Result r) {
      rig.work();
      r.r1 = next.getNow("stranded");
      r.r2 = Internals.isQuiet(rig.cache.synchronous());
    }
  }

  /** A reader that tries to end a load for its future, and is too late, waits for it instead. */
  @JCStressTest
  @Outcome(id = "stored, stored", expect = ACCEPTABLE)
  @State
  public static class CompletionAgainstABlockingReader {
    private final Rig rig = new Rig();
    private final CompletableFuture<String> future = new CompletableFuture<>();

    public CompletionAgainstABlockingReader() {
      rig.cache.put(0, future);
    }

    @Actor
    public void one(LL_Result r) {
      future.complete("stored");
      r.r1 = rig.cache.synchronous().get(0);
    }

    @Actor
    public void two(LL_Result r) {
      r.r2 = rig.cache.synchronous().get(0);
    }
  }

  /** Whoever sees a stored future done finds its value, while that moves into the table too. */
  @JCStressTest
  @Outcome(
      id = {"false, (null|stored)", "true, stored"},
      expect = ACCEPTABLE)
  @State
  public static class CompletionAgainstAReader {
    private final Rig rig = new Rig();
    private final CompletableFuture<String> future = new CompletableFuture<>();

    public CompletionAgainstAReader() {
      rig.cache.put(0, future);
    }

    @Actor
    public void one() {
      future.complete("stored");
    }

    @Actor
    public void two(LL_Result r) {
      r.r1 = future.isDone();
      r.r2 = rig.cache.synchronous().getIfPresent(0);
    }
  }
}
