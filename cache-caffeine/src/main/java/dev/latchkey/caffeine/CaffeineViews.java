package dev.latchkey.caffeine;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.AsyncCache;
import com.github.benmanes.caffeine.cache.AsyncLoadingCache;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.LoadingCache;
import com.github.benmanes.caffeine.cache.stats.StatsCounter;
import org.jspecify.annotations.Nullable;

/**
 * Presents a Latchkey cache through Caffeine's interfaces, for a library that takes those.
 *
 * <pre>{@code
 * LoadingCache<String, Price> prices = Latchkey.newBuilder().recordStats().build(this::loadPrice);
 * CaffeineCacheMetrics.monitor(registry, CaffeineViews.of(prices), "prices");
 * }</pre>
 *
 * <p>A view holds no entries. Each call goes to the cache on the same thread, and waits, throws and
 * behaves as Latchkey's method of that name does. But if the cache has a loader, timed refreshes
 * use that, as in Caffeine, and not the function that is passed to {@code get} or {@code getAll}.
 *
 * <p>A cache has one view, which lives exactly as long as the cache does. So a library may hold the
 * view weakly, as Micrometer does, and a program may keep only the view. If you wrap a cache in a
 * class of your own, hold that wrapper's view yourself.
 */
public final class CaffeineViews {
  private CaffeineViews() {}

  /** Returns the cache's view. It is a {@link LoadingCache} if the cache has a loader. */
  public static <K, V extends @Nullable Object> Cache<K, V> of(dev.latchkey.Cache<K, V> cache) {
    return requireNonNull(cache, "cache") instanceof dev.latchkey.LoadingCache<K, V> loading
        ? of(loading)
        : KeptViews.of(cache).viewOf(cache, CacheView::new);
  }

  /** Returns the cache's view. */
  public static <K, V extends @Nullable Object> LoadingCache<K, V> of(
      dev.latchkey.LoadingCache<K, V> cache) {
    return KeptViews.of(requireNonNull(cache, "cache")).viewOf(cache, LoadingCacheView::new);
  }

  /** Returns the cache's view. It is an {@link AsyncLoadingCache} if the cache has a loader. */
  public static <K, V extends @Nullable Object> AsyncCache<K, V> of(
      dev.latchkey.AsyncCache<K, V> cache) {
    return requireNonNull(cache, "cache") instanceof dev.latchkey.AsyncLoadingCache<K, V> loading
        ? of(loading)
        : KeptViews.of(cache.synchronous()).viewOf(cache, AsyncCacheView::new);
  }

  /** Returns the cache's view. */
  public static <K, V extends @Nullable Object> AsyncLoadingCache<K, V> of(
      dev.latchkey.AsyncLoadingCache<K, V> cache) {
    return KeptViews.of(requireNonNull(cache, "cache").synchronous())
        .viewOf(cache, AsyncLoadingCacheView::new);
  }

  /**
   * Returns a counter for {@link dev.latchkey.Latchkey#recordStats(java.util.function.Supplier)}
   * that reports to one of Caffeine's. An entry that the garbage collector took is reported as
   * {@code EXPIRED}, not as {@code COLLECTED}.
   */
  public static dev.latchkey.StatsCounter statsCounter(StatsCounter counter) {
    return new StatsCounterView(requireNonNull(counter, "counter"));
  }
}
