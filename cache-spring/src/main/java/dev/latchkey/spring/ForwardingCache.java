package dev.latchkey.spring;

import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache;

/** A view of a cache, for one operation of one call. */
abstract class ForwardingCache implements Cache {
  /** A {@link SpringCache}, or a decorator around one. */
  final Cache cache;

  ForwardingCache(Cache cache) {
    this.cache = cache;
  }

  /** Returns whether the cache is Latchkey's, perhaps behind a decorator. */
  static boolean isOurs(Cache cache) {
    try {
      return cache instanceof SpringCache || cache.getNativeCache() instanceof dev.latchkey.Cache;
    } catch (UnsupportedOperationException hasNone) {
      return false;
    }
  }

  @Override
  public String getName() {
    return cache.getName();
  }

  @Override
  public Object getNativeCache() {
    return cache.getNativeCache();
  }

  @Override
  public @Nullable ValueWrapper get(Object key) {
    return cache.get(key);
  }

  @Override
  public <T> @Nullable T get(Object key, @Nullable Class<T> type) {
    return cache.get(key, type);
  }

  @Override
  public <T> @Nullable T get(Object key, Callable<T> valueLoader) {
    return cache.get(key, valueLoader);
  }

  @Override
  public void evict(Object key) {
    cache.evict(key);
  }

  @Override
  public boolean evictIfPresent(Object key) {
    return cache.evictIfPresent(key);
  }

  @Override
  public void clear() {
    cache.clear();
  }

  @Override
  public boolean invalidate() {
    return cache.invalidate();
  }
}
