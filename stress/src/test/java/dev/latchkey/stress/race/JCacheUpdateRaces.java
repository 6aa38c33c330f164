package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.jcache.LatchkeyCachingProvider;
import dev.latchkey.jcache.LatchkeyConfiguration;
import javax.cache.Cache;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** JCache's writes that rest on the value which they found. */
public final class JCacheUpdateRaces {
  private JCacheUpdateRaces() {}

  /** Once a clear has returned, nothing made of a cleared value is seen, then or later. */
  @JCStressTest
  @Outcome(id = "null, null", expect = ACCEPTABLE)
  @State
  public static class ReplaceAgainstJCacheClear implements Race {
    // With a lifetime, the provider locks the key and stores in a separate step.
    private final Cache<Integer, String> cache =
        new LatchkeyCachingProvider()
            .getCacheManager()
            .createCache(
                "race",
                new LatchkeyConfiguration<Integer, String>().setSpec("expireAfterWrite=1d"));

    public ReplaceAgainstJCacheClear() {
      cache.put(0, "old");
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.replace(0, "old", "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.clear();
      r.r1 = cache.get(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.get(0);
    }
  }
}
