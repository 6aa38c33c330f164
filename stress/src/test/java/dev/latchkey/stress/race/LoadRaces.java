package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.LoadCycleException;
import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Platform;
import dev.latchkey.stress.Internals;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/**
 * Loads and refreshes against each other, against readers and against writes. Those in which a
 * thread waits for a load are not {@link Race}s: Lincheck's model checker throws there while
 * restoring static state.
 */
public final class LoadRaces {
  private LoadRaces() {}

  /** A cache of one key, in front of a source that changes once. */
  private static final class Sourced {
    final Cache<String, String> cache =
        Internals.cache(1, settings -> settings.tags = (key, value) -> Set.of("tag"));
    volatile String source = "old";

    String load(String key) {
      return source;
    }

    String get() {
      return cache.get("a", this::load);
    }
  }

  /** One load, one instance, and no lost wake-up. */
  @JCStressTest
  @Outcome(id = "1, 1", expect = ACCEPTABLE)
  @State
  public static class GetsShareALoad {
    private final Cache<String, Integer> cache = Internals.cache(1);
    private final AtomicInteger loads = new AtomicInteger();

    @Actor
    public void one(LL_Result r) {
      r.r1 = cache.get("a", key -> loads.incrementAndGet());
    }

    @Actor
    public void two(LL_Result r) {
      r.r2 = cache.getAll(Set.of("a"), keys -> Map.of("a", loads.incrementAndGet())).get("a");
    }
  }

  /** The invalidating thread never gets the older result, nor does anybody later. */
  @JCStressTest
  @Outcome(id = "new, new", expect = ACCEPTABLE)
  @State
  public static class LoadAgainstInvalidate {
    private final Sourced a = new Sourced();

    @Actor
    public void one(LL_Result r) {
      a.get();
    }

    @Actor
    public void two(LL_Result r) {
      a.source = "new";
      a.cache.invalidate("a");
      r.r1 = a.get();
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r2 = a.get();
    }
  }

  /** No result slips from a load into the table, or to a later caller, past its tag. */
  @JCStressTest
  @Outcome(id = "new, new", expect = ACCEPTABLE)
  @State
  public static class LoadAgainstTag {
    private final Sourced a = new Sourced();

    @Actor
    public void one(LL_Result r) {
      a.get();
    }

    @Actor
    public void two(LL_Result r) {
      a.source = "new";
      a.cache.invalidateTag("tag");
      r.r1 = a.get();
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r2 = a.get();
    }
  }

  /** A bulk load reads the counts of writes before its loader reads the source. */
  @JCStressTest
  @Outcome(id = "new, null", expect = ACCEPTABLE)
  @State
  public static class ExtraAgainstInvalidate implements Race {
    private final Sourced a = new Sourced();

    @Actor
    @Override
    public void one(LL_Result r) {
      a.cache.getAll(Set.of("b"), keys -> Map.of("a", a.source));
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      a.source = "new";
      a.cache.invalidate("a");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = a.get();
    }
  }

  /** A refresh that began before an invalidation stores nothing. */
  @JCStressTest
  @Outcome(id = "(null|new), (null|new)", expect = ACCEPTABLE)
  @State
  public static class RefreshAgainstInvalidate implements Race {
    private final Sourced a = new Sourced();

    public RefreshAgainstInvalidate() {
      a.get();
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      var unused = a.cache.refresh("a", a::load);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      a.source = "new";
      a.cache.invalidate("a");
      r.r1 = a.cache.getIfPresent("a");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = a.cache.getIfPresent("a");
    }
  }

  /** A refresh stores before it opens its gate, and a hit looks at the gate before the value. */
  @JCStressTest
  @Outcome(id = "new, (old|new)", expect = ACCEPTABLE)
  @State
  public static class RefreshAgainstRead {
    private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
    private final Cache<String, String> cache =
        Internals.cache(1, settings -> settings.executor = tasks::add);

    public RefreshAgainstRead() {
      cache.put("a", "old");
      var unused = cache.refresh("a", key -> "new", RefreshMode.READERS_WAIT);
    }

    @Actor
    public void one(LL_Result r) {
      tasks.remove().run();
    }

    @Actor
    public void two(LL_Result r) {
      r.r2 = cache.getIfPresent("a");
      r.r1 = cache.get("a", key -> "loaded");
    }
  }

  /** Each explicit refresh yields a value that was loaded after it was called. */
  @JCStressTest
  @Outcome(id = "true, true", expect = ACCEPTABLE)
  @State
  public static class RefreshesAreNotLost {
    private final Cache<String, Integer> cache = Internals.cache(1);
    private final AtomicInteger source = new AtomicInteger();

    @Actor
    public void one(LL_Result r) {
      r.r1 = isFresh();
    }

    @Actor
    public void two(LL_Result r) {
      r.r2 = isFresh();
    }

    private boolean isFresh() {
      int version = source.incrementAndGet();
      return cache.refresh("a", key -> source.get()).join() >= version;
    }
  }

  /** Of two threads that close a cycle together, one sees it. */
  @JCStressTest
  @Outcome(id = "cycle, cycle", expect = ACCEPTABLE)
  @State
  public static class LoadersNeedEachOther {
    private final Cache<String, String> cache = Internals.cache(1);

    @Actor
    public void one(LL_Result r) {
      r.r1 = tryToGet("a");
    }

    @Actor
    public void two(LL_Result r) {
      r.r2 = tryToGet("b");
    }

    private String load(String key) {
      return cache.get(key.equals("a") ? "b" : "a", this::load);
    }

    private String tryToGet(String key) {
      try {
        return cache.get(key, this::load);
      } catch (LoadCycleException e) {
        return "cycle";
      }
    }
  }

  /** Runs at once what a caller leaves to the library's threads, so that an arbiter sees it. */
  private static final class InPlace implements Platform {
    @Override
    public void start(Runnable task) {
      task.run();
    }

    @Override
    public Future<?> schedule(long nanos, Runnable handOver) {
      return new CompletableFuture<>(); // The executor runs every task, and needs no watching.
    }
  }

  /** A refresh that is queued as the last slot comes free still runs. */
  @JCStressTest
  @Outcome(id = "2, null", expect = ACCEPTABLE)
  @State
  public static class NoJobIsLeftBehind implements Race {
    private final Cache<Integer, Integer> cache =
        Internals.cache(
            1,
            settings -> {
              settings.maximumRefreshes = 1;
              settings.platform = new InPlace();
            });
    private final AtomicInteger runs = new AtomicInteger();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.refreshIfIdle(0, key -> runs.incrementAndGet());
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.refreshIfIdle(1, key -> runs.incrementAndGet());
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = runs.get();
    }
  }
}
