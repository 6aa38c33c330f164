package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.AsyncCache;
import com.github.benmanes.caffeine.cache.Cache;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.Executor;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache as Caffeine's {@link AsyncCache}. */
class AsyncCacheView<K, V extends @Nullable Object> implements AsyncCache<K, V> {
  private final dev.latchkey.AsyncCache<K, V> cache;

  AsyncCacheView(dev.latchkey.AsyncCache<K, V> cache) {
    this.cache = cache;
  }

  @Override
  public @Nullable CompletableFuture<V> getIfPresent(K key) {
    return cache.getIfPresent(key);
  }

  @Override
  public CompletableFuture<V> get(K key, Function<? super K, ? extends V> loader) {
    return cache.get(key, loader);
  }

  @Override
  public CompletableFuture<V> get(
      K key,
      BiFunction<? super K, ? super Executor, ? extends CompletableFuture<? extends V>> loader) {
    return cache.get(key, loader);
  }

  @Override
  public CompletableFuture<Map<K, @NonNull V>> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<? extends K>, ? extends Map<? extends K, ? extends @NonNull V>> loader) {
    return cache.getAll(keys, loader);
  }

  @Override
  public CompletableFuture<Map<K, @NonNull V>> getAll(
      Iterable<? extends K> keys,
      BiFunction<
              ? super Set<? extends K>,
              ? super Executor,
              ? extends CompletableFuture<? extends Map<? extends K, ? extends @NonNull V>>>
          loader) {
    return cache.getAll(keys, loader);
  }

  @Override
  public void put(K key, CompletableFuture<? extends @Nullable V> future) {
    cache.put(key, future);
  }

  @Override
  public ConcurrentMap<K, CompletableFuture<V>> asMap() {
    return cache.asMap();
  }

  @Override
  public Cache<K, V> synchronous() {
    return CaffeineViews.of(cache.synchronous());
  }
}
