package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.AsyncLoadingCache;
import com.github.benmanes.caffeine.cache.LoadingCache;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache as Caffeine's {@link AsyncLoadingCache}. */
final class AsyncLoadingCacheView<K, V extends @Nullable Object> extends AsyncCacheView<K, V>
    implements AsyncLoadingCache<K, V> {
  private final dev.latchkey.AsyncLoadingCache<K, V> cache;

  AsyncLoadingCacheView(dev.latchkey.AsyncLoadingCache<K, V> cache) {
    super(cache);
    this.cache = cache;
  }

  @Override
  public CompletableFuture<V> get(K key) {
    return cache.get(key);
  }

  @Override
  public CompletableFuture<Map<K, @NonNull V>> getAll(Iterable<? extends K> keys) {
    return cache.getAll(keys);
  }

  @Override
  public LoadingCache<K, V> synchronous() {
    return CaffeineViews.of(cache.synchronous());
  }
}
