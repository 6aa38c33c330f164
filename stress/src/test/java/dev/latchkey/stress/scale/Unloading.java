package dev.latchkey.stress.scale;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Snapshot;
import dev.latchkey.Ticker;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;

/** Uses a cache and drops it, and then does the same with a whole copy of the library. */
final class Unloading {
  private Unloading() {}

  /**
   * Uses everything that involves a thread, a timer, a thread-local or a cache of classes. Returns
   * a value that only the cache holds, weakly, and then what a caller might keep.
   */
  public static final class Use implements Function<ScheduledExecutorService, List<Object>> {
    @Override
    public List<Object> apply(ScheduledExecutorService scheduler) {
      Duration hour = Duration.ofHours(1);
      Cache<Long, Object> cache =
          Latchkey.newBuilder()
              .maximumSize(100)
              .expireAfterWrite(hour)
              .loadTimeout(hour)
              .scheduler(scheduler)
              .ticker(Ticker.coarse(Duration.ofMillis(1)))
              .tags((key, value) -> Set.of("tag"))
              .removalListener((key, value, cause) -> {})
              .recordStats()
              .build();
      for (long half = 1; half <= 20; half++) {
        cache.put((half << 32) | half, "collides"); // A tree, which ranks the keys' class.
      }
      cache.get(1L, key -> "loaded", Wait.atMost(hour));
      cache.update(List.of(1L), map -> map.put(1L, "updated"));
      CompletableFuture<Object> refresh = cache.refresh(1L, key -> "refreshed");
      refresh.join();
      Snapshot<Long, Object> snapshot = cache.snapshot();
      snapshot.close();
      Object witness = new Object();
      try (Guard guard = cache.lock(2L)) {
        cache.put(2L, witness);
      }
      return List.of(new WeakReference<>(witness), refresh, snapshot);
    }
  }

  public static void main(String[] arguments) throws Exception {
    ScheduledThreadPoolExecutor scheduler = new ScheduledThreadPoolExecutor(1);
    // Now, since a new thread keeps the class loaders of the code that starts it.
    scheduler.prestartAllCoreThreads();
    try {
      List<Object> kept = new Use().apply(scheduler);
      assertThat(scheduler.getQueue()).as("the cache's task").isNotEmpty();
      assertCollected((Reference<?>) kept.get(0), "The unused cache");
      assertThat(kept.get(1).toString()).contains("Completed");

      assertCollected(useACopy(scheduler), "The class loader");
    } finally {
      scheduler.shutdownNow();
    }
  }

  private static Reference<?> useACopy(ScheduledThreadPoolExecutor scheduler) throws Exception {
    URL[] path = {home(Cache.class), home(Use.class)};
    try (var loader = new URLClassLoader(path, ClassLoader.getPlatformClassLoader())) {
      Object use = loader.loadClass(Use.class.getName()).getConstructor().newInstance();
      Function.class.getMethod("apply", Object.class).invoke(use, scheduler);
      assertThat(loader.loadClass(Cache.class.getName())).isNotSameAs(Cache.class);
      scheduler.getQueue().clear(); // As an application's scheduler ends with the application.
      return new WeakReference<>(loader);
    }
  }

  private static URL home(Class<?> type) {
    return type.getProtectionDomain().getCodeSource().getLocation();
  }

  /** The library's threads take a few seconds to notice that they are idle. */
  private static void assertCollected(Reference<?> reference, String what) throws Exception {
    long start = System.nanoTime();
    while (!reference.refersTo(null)) {
      assertThat(TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - start))
          .withFailMessage("%s is still reachable", what)
          .isLessThan(60);
      System.gc();
      Thread.sleep(200);
    }
  }
}
