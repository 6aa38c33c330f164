package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.Link;
import dev.latchkey.SharedLevel;
import dev.latchkey.stress.Internals;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** A miss against an invalidation, while the shared level has the old value until it is told. */
public final class SharedLevelRaces {
  private SharedLevelRaces() {}

  private static final class Shared
      implements SharedLevel<String, String>, Link.Listener<String>, SharedLevel.Turn<String> {
    private static final Duration LIFETIME = Duration.ofHours(1);

    final Cache<String, String> cache =
        Internals.cache(
            1,
            settings -> {
              settings.ticker = () -> 0;
              settings.expireAfterWrite = LIFETIME.toNanos();
            });
    volatile boolean told;

    Shared() {
      cache.policy().link(this, this);
    }

    String get() {
      return cache.get("a", key -> "new");
    }

    @Override
    public CompletableFuture<Map<String, Answer<String>>> lookUp(
        Map<String, Duration> keys, Executor executor) {
      return CompletableFuture.completedFuture(
          Map.of("a", told ? this : new Found<>("old", Duration.ZERO, LIFETIME)));
    }

    @Override
    public Duration lifetime() {
      return LIFETIME;
    }

    @Override
    public void onKey(String key) {
      told = true;
    }

    @Override
    public void onTag(String tag) {
      told = true;
    }

    @Override
    public void onAll() {
      told = true;
    }

    @Override
    public void loaded(String value, Set<String> tags, Duration lifetime) {}

    @Override
    public void foundNothing() {}

    @Override
    public void giveUp() {}
  }

  /** The miss may get either value, but the old one does not stay. */
  @JCStressTest
  @Outcome(id = "(old|new), new", expect = ACCEPTABLE)
  @State
  public static class MissAgainstInvalidate implements Race {
    private final Shared shared = new Shared();

    @Actor
    @Override
    public void one(LL_Result r) {
      r.r1 = shared.get();
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      shared.cache.invalidate("a");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = shared.get();
    }
  }
}
