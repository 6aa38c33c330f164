package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.Lease;
import dev.latchkey.stress.Internals;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** A value on its way from the cache to the listeners and the closer. */
public final class RemovalRaces {
  private RemovalRaces() {}

  /** One key's removals are heard in the order in which they happened, and none is left queued. */
  @JCStressTest
  @Outcome(
      id = {"0/1/, 2", "0/2/, 1"},
      expect = ACCEPTABLE)
  @State
  public static class RemovalsKeepTheirOrder implements Race {
    private String heard = ""; // The turn to deliver is all that guards it.
    private final Cache<Integer, Integer> cache =
        Internals.cache(
            1, settings -> settings.listener = (key, value, cause) -> heard += value + "/");

    public RemovalsKeepTheirOrder() {
      cache.put(0, 0);
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, 1);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(0, 2);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = heard;
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** A removal that is queued as the task ends gets a task of its own. */
  @JCStressTest
  @Outcome(id = "2, null", expect = ACCEPTABLE)
  @State
  public static class NoRemovalIsLeftBehind implements Race {
    private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
    private final AtomicInteger heard = new AtomicInteger();
    private final Cache<Integer, Integer> cache =
        Internals.cache(
            1,
            settings -> {
              settings.executor = tasks::add;
              settings.listener = (key, value, cause) -> heard.incrementAndGet();
            });

    public NoRemovalIsLeftBehind() {
      Internals.neverResubmitRemovals(cache);
      cache.put(0, 0);
      cache.put(0, 1);
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      tasks.remove().run();
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(0, 2);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      while (!tasks.isEmpty()) {
        tasks.remove().run();
      }
      r.r1 = heard.get();
    }
  }

  /** A value is open for as long as its lease, and is closed once. */
  @JCStressTest
  @Outcome(id = "0, 1", expect = ACCEPTABLE)
  @State
  public static class LeaseAgainstEviction {
    private final AtomicInteger old = new AtomicInteger();
    private final Cache<Integer, AtomicInteger> cache =
        Internals.cache(
            1,
            settings -> {
              settings.maximum = 1;
              settings.closer = AtomicInteger::incrementAndGet;
            });

    public LeaseAgainstEviction() {
      cache.put(0, old);
    }

    @Actor
    public void one(LL_Result r) {
      try (Lease<AtomicInteger> lease = cache.lease(0, key -> new AtomicInteger())) {
        r.r1 = lease.value().get();
      }
    }

    @Actor
    public void two(LL_Result r) {
      cache.policy().eviction().orElseThrow().setMaximum(0);
    }

    @Arbiter
    public void after(LL_Result r) {
      r.r2 = old.get();
    }
  }

  /**
   * So is the value of a write that beat the lease's own load, and is being overwritten in turn.
   */
  @JCStressTest
  @Outcome(id = "0, [01]", expect = ACCEPTABLE)
  @State
  public static class LeaseOfAWinnerAgainstOverwrite {
    private final AtomicInteger winner = new AtomicInteger();
    private final Cache<Integer, AtomicInteger> cache =
        Internals.cache(1, settings -> settings.closer = AtomicInteger::incrementAndGet);

    private AtomicInteger loadAndLose(Integer key) {
      cache.put(key, winner);
      return new AtomicInteger();
    }

    @Actor
    public void one(LL_Result r) {
      try (Lease<AtomicInteger> lease = cache.lease(0, this::loadAndLose)) {
        r.r1 = lease.value().get();
      }
    }

    @Actor
    public void two(LL_Result r) {
      cache.put(0, new AtomicInteger());
    }

    @Arbiter
    public void after(LL_Result r) {
      cache.invalidate(0);
      r.r2 = winner.get();
    }
  }

  /** The eviction listener has returned before its key is loaded again. */
  @JCStressTest
  @Outcome(id = "(old|after), null", expect = ACCEPTABLE)
  @State
  public static class EvictionListenerAgainstLoad {
    private volatile String listener = "before";
    private final Cache<Integer, String> cache =
        Internals.cache(
            1,
            settings -> {
              settings.maximum = 1;
              settings.evictionListener = (key, value, cause) -> listener = "after";
            });

    public EvictionListenerAgainstLoad() {
      cache.put(0, "old");
    }

    @Actor
    public void one(LL_Result r) {
      r.r1 = cache.get(0, key -> listener);
    }

    @Actor
    public void two(LL_Result r) {
      cache.policy().eviction().orElseThrow().setMaximum(0);
    }
  }
}
