package dev.latchkey.spring;

import dev.latchkey.Policy;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache;

/**
 * A cache as one plain {@code @Cacheable} operation of one call sees it. Spring uses this object
 * for that operation's lookup and for the put that follows a miss, and for nothing else. So that
 * put is known to be a fill, on whichever thread it comes, and gives way to any write since the
 * miss. If it never comes, nothing is left behind.
 */
final class CacheableCall implements Cache {
  private final SpringCache cache;

  /** Written before the method is called, and so before its result, on any thread, is put. */
  private @Nullable Miss miss;

  private record Miss(Object key, Policy.Fill<Object> fill) {}

  CacheableCall(SpringCache cache) {
    this.cache = cache;
  }

  @Override
  public @Nullable ValueWrapper get(Object key) {
    return noteMiss(key, cache.get(key));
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
  public @Nullable CompletableFuture<?> retrieve(Object key) {
    return noteMiss(key, cache.retrieve(key));
  }

  @Override
  public <T> CompletableFuture<T> retrieve(Object key, Supplier<CompletableFuture<T>> valueLoader) {
    return cache.retrieve(key, valueLoader);
  }

  private <T> @Nullable T noteMiss(Object key, @Nullable T hit) {
    if (hit == null) {
      miss = new Miss(key, cache.getNativeCache().policy().beginFill(key));
    }
    return hit;
  }

  /** Without a miss, as when the lookup threw, nothing shows that the value is still current. */
  @Override
  public void put(Object key, @Nullable Object value) {
    Object stored = cache.encode(value);
    if (miss != null && miss.key.equals(key) && stored != null) {
      miss.fill.store(stored);
    }
  }

  @Override
  public void evict(Object key) {
    cache.evict(key);
  }

  @Override
  public void clear() {
    cache.clear();
  }

  @Override
  public String getName() {
    return cache.getName();
  }

  @Override
  public Object getNativeCache() {
    return cache.getNativeCache();
  }
}
