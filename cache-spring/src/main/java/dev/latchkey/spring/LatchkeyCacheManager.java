package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.CacheManager;

/**
 * The {@link CacheManager} that the starter supplies, as the bean {@code cacheManager}. It creates
 * a cache on first use, unless {@code spring.cache.cache-names} fixes the set, and never drops one.
 */
public final class LatchkeyCacheManager implements CacheManager {
  private final CacheFactory factory;
  private final List<LatchkeyCacheListener> listeners;

  /** Read without the lock. A cache enters only once every listener has had it. */
  private final Map<String, SpringCache> caches = new ConcurrentHashMap<>();

  /** Held while a cache is created. Reentrant, since a customizer may use another cache. */
  private final Lock creation = new ReentrantLock();

  /** Guarded by {@link #creation}. */
  private final List<LatchkeyCacheListener> watchers = new ArrayList<>();

  LatchkeyCacheManager(CacheFactory factory, List<LatchkeyCacheListener> listeners) {
    this.factory = factory;
    this.listeners = listeners;
    factory.initialNames().forEach(this::create);
  }

  @Override
  public org.springframework.cache.@Nullable Cache getCache(String name) {
    return find(name);
  }

  @Override
  public Collection<String> getCacheNames() {
    return caches.keySet().stream().sorted().toList();
  }

  /**
   * Returns the Latchkey cache with this name, for snapshots, refreshes and locks. Its keys are
   * those that Spring generates, and it holds a cached null as {@link
   * org.springframework.cache.support.NullValue}. The types are the caller's word, and not checked.
   *
   * @throws IllegalArgumentException if {@code spring.cache.cache-names} rules the name out
   */
  @SuppressWarnings("unchecked")
  public <K, V> Cache<K, V> getNativeCache(String name) {
    SpringCache cache = find(name);
    if (cache == null) {
      throw new IllegalArgumentException(
          "There is no cache "
              + name
              + "; spring.cache.cache-names limits them to "
              + getCacheNames());
    }
    return (Cache<K, V>) cache.getNativeCache();
  }

  /** Shows the watcher each present cache, and each later one that the listeners have accepted. */
  void watch(LatchkeyCacheListener watcher) {
    creation.lock();
    try {
      watchers.add(watcher);
      List.copyOf(caches.values())
          .forEach(cache -> watcher.cacheCreated(cache.getName(), cache.getNativeCache()));
    } finally {
      creation.unlock();
    }
  }

  private @Nullable SpringCache find(String name) {
    SpringCache cache = caches.get(requireNonNull(name, "name"));
    return cache == null && factory.isDynamic() ? create(name) : cache;
  }

  private SpringCache create(String name) {
    creation.lock();
    try {
      SpringCache present = caches.get(name);
      if (present != null) {
        return present;
      }
      SpringCache cache = factory.create(name);
      listeners.forEach(listener -> listener.cacheCreated(name, cache.getNativeCache()));
      watchers.forEach(watcher -> watcher.cacheCreated(name, cache.getNativeCache()));
      caches.put(name, cache);
      return cache;
    } finally {
      creation.unlock();
    }
  }
}
