package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Policy;
import com.github.benmanes.caffeine.cache.stats.CacheStats;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache as Caffeine's {@link Cache}. */
class CacheView<K, V extends @Nullable Object> implements Cache<K, V> {
  private final dev.latchkey.Cache<K, V> cache;

  CacheView(dev.latchkey.Cache<K, V> cache) {
    this.cache = cache;
  }

  @Override
  public @Nullable V getIfPresent(K key) {
    return cache.getIfPresent(key);
  }

  @Override
  public V get(K key, Function<? super K, ? extends V> loader) {
    return cache.get(key, loader);
  }

  @Override
  public Map<K, @NonNull V> getAllPresent(Iterable<? extends K> keys) {
    return cache.getAllPresent(keys);
  }

  @Override
  public Map<K, @NonNull V> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<? extends K>, ? extends Map<? extends K, ? extends @NonNull V>> loader) {
    return cache.getAll(keys, loader);
  }

  @Override
  public void put(K key, @NonNull V value) {
    cache.put(key, value);
  }

  @Override
  public void putAll(Map<? extends K, ? extends @NonNull V> entries) {
    cache.putAll(entries);
  }

  @Override
  public void invalidate(K key) {
    cache.invalidate(key);
  }

  @Override
  public void invalidateAll(Iterable<? extends K> keys) {
    cache.invalidateAll(keys);
  }

  @Override
  public void invalidateAll() {
    cache.invalidateAll();
  }

  @Override
  public long estimatedSize() {
    return cache.estimatedSize();
  }

  @Override
  public ConcurrentMap<K, @NonNull V> asMap() {
    return cache.asMap();
  }

  @Override
  public void cleanUp() {
    cache.cleanUp();
  }

  @Override
  public CacheStats stats() {
    dev.latchkey.CacheStats stats = cache.stats();
    return CacheStats.of(
        stats.hitCount(),
        stats.missCount(),
        stats.loadSuccessCount(),
        stats.loadFailureCount(),
        stats.totalLoadTime(),
        stats.evictionCount(),
        stats.evictionWeight());
  }

  @Override
  public Policy<K, @NonNull V> policy() {
    return new PolicyView<>(cache.policy());
  }
}
