package dev.latchkey.stress.race;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.stress.Internals;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** The end of a load that has no record, against a thread that gives it one. */
public final class ThinLoadRaces {
  private ThinLoadRaces() {}

  /** Two futures that are done at once still make one load, and nobody is left waiting. */
  @JCStressTest
  @Outcome(id = "1 1, true", expect = ACCEPTABLE)
  @State
  public static class DoneFuturesShareALoad {
    private final Cache<String, Integer> cache = Internals.cache(1);
    private final AtomicInteger loads = new AtomicInteger();
    private CompletableFuture<Integer> first;
    private CompletableFuture<Integer> second;

    private CompletableFuture<Integer> get() {
      return cache.getAsync("a", key -> completedFuture(loads.incrementAndGet()));
    }

    @Actor
    public void one() {
      first = get();
    }

    @Actor
    public void two() {
      second = get();
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r1 = first.getNow(-1) + " " + second.getNow(-1);
      r.r2 = Internals.isQuiet(cache);
    }
  }

  /** A write of one key of a batch stays, and the batch's other key is stored. */
  @JCStressTest
  @Outcome(id = "written, loaded", expect = ACCEPTABLE)
  @State
  public static class BatchAgainstPut {
    private final Cache<Integer, String> cache = Internals.cache(2);

    @Actor
    public void one() {
      cache.getAll(List.of(0, 1), keys -> Map.of(0, "loaded", 1, "loaded"));
    }

    @Actor
    public void two() {
      cache.put(1, "written");
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r1 = cache.getIfPresent(1);
      r.r2 = cache.getIfPresent(0);
    }
  }
}
