package dev.latchkey.internal.cache;

import dev.latchkey.AsyncCacheLoader;
import dev.latchkey.AsyncLoadingCache;
import dev.latchkey.LoadingCache;
import dev.latchkey.internal.Settings;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** A cache with a loader of its own, as an {@link AsyncLoadingCache}. */
public final class AsyncLoadingView<K, V> extends AsyncView<K, V>
    implements AsyncLoadingCache<K, V> {
  private final LocalLoadingCache<K, V> cache;

  public AsyncLoadingView(Settings<K, V> settings, AsyncCacheLoader<? super K, V> source) {
    this(new LocalLoadingCache<>(settings, source));
  }

  private AsyncLoadingView(LocalLoadingCache<K, V> cache) {
    super(cache);
    this.cache = cache;
  }

  @Override
  public CompletableFuture<V> get(K key) {
    return cache.getAsync(key);
  }

  @Override
  public CompletableFuture<Map<K, V>> getAll(Iterable<? extends K> keys) {
    return cache.getAllAsync(keys);
  }

  @Override
  public LoadingCache<K, V> synchronous() {
    return cache;
  }
}
