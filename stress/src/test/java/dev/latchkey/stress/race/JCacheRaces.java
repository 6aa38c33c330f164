package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.jcache.LatchkeyCachingProvider;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import javax.cache.Cache;
import javax.cache.configuration.MutableCacheEntryListenerConfiguration;
import javax.cache.configuration.MutableConfiguration;
import javax.cache.event.CacheEntryCreatedListener;
import javax.cache.event.CacheEntryEvent;
import javax.cache.event.CacheEntryUpdatedListener;
import javax.cache.integration.CacheLoader;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** The order of JCache's events. Each outcome is the events, and then the key's value. */
public final class JCacheRaces {
  private JCacheRaces() {}

  /** A cache that reads through, and notes its events. */
  static final class Heard
      implements CacheLoader<Integer, String>,
          CacheEntryCreatedListener<Integer, String>,
          CacheEntryUpdatedListener<Integer, String> {
    private final Queue<String> events = new ConcurrentLinkedQueue<>();
    final Cache<Integer, String> cache =
        new LatchkeyCachingProvider()
            .getCacheManager()
            .createCache(
                "race",
                new MutableConfiguration<Integer, String>()
                    .setStoreByValue(false)
                    .setReadThrough(true)
                    .setCacheLoaderFactory(() -> this)
                    .addCacheEntryListenerConfiguration(
                        new MutableCacheEntryListenerConfiguration<>(
                            () -> this, null, false, true)));

    @Override
    public String load(Integer key) {
      return "loaded";
    }

    @Override
    public Map<Integer, String> loadAll(Iterable<? extends Integer> keys) {
      throw new AssertionError("No race loads in bulk");
    }

    @Override
    public void onCreated(Iterable<CacheEntryEvent<? extends Integer, ? extends String>> all) {
      all.forEach(event -> events.add("created " + event.getValue()));
    }

    @Override
    public void onUpdated(Iterable<CacheEntryEvent<? extends Integer, ? extends String>> all) {
      all.forEach(event -> events.add("updated " + event.getValue()));
    }

    void report(LL_Result r) {
      r.r1 = String.join(" then ", events);
      r.r2 = cache.get(0);
    }
  }

  /** A load that was stored is reported once, and before the write that follows it. */
  @JCStressTest
  @Outcome(
      id = {"created put, put", "created loaded then updated put, put"},
      expect = ACCEPTABLE)
  @State
  public static class ReadThroughAgainstPut implements Race {
    private final Heard heard = new Heard();

    @Actor
    @Override
    public void one(LL_Result r) {
      heard.cache.get(0);
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      heard.cache.put(0, "put");
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      heard.report(r);
    }
  }
}
