package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.LoadingCache;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache as Caffeine's {@link LoadingCache}. */
final class LoadingCacheView<K, V extends @Nullable Object> extends CacheView<K, V>
    implements LoadingCache<K, V> {
  private final dev.latchkey.LoadingCache<K, V> cache;

  LoadingCacheView(dev.latchkey.LoadingCache<K, V> cache) {
    super(cache);
    this.cache = cache;
  }

  @Override
  public V get(K key) {
    return cache.get(key);
  }

  @Override
  public Map<K, @NonNull V> getAll(Iterable<? extends K> keys) {
    return cache.getAll(keys);
  }

  @Override
  public CompletableFuture<V> refresh(K key) {
    return cache.refresh(key);
  }

  @Override
  public CompletableFuture<Map<K, @NonNull V>> refreshAll(Iterable<? extends K> keys) {
    return cache.refreshAll(keys);
  }
}
