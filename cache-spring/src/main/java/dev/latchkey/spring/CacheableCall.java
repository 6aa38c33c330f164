package dev.latchkey.spring;

import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache;

/**
 * A cache as one plain {@code @Cacheable} operation of one call sees it. Spring uses this object
 * for that operation's lookup and for the put that follows a miss, and for nothing else. So that
 * put is known to be a fill, on whichever thread it comes, and gives way to any write since the
 * miss.
 */
final class CacheableCall implements Cache {
  /** A {@link SpringCache}, or a decorator around one. */
  private final Cache cache;

  // Written before the method is called, and so before its result, on any thread, is put.
  private boolean lookedUp;
  private @Nullable Misses misses;

  CacheableCall(Cache cache) {
    this.cache = cache;
  }

  /** Returns a view for one call, or the cache itself if it is another provider's. */
  static Cache viewOf(Cache cache) {
    return cache instanceof SpringCache || decoratesOurs(cache) ? new CacheableCall(cache) : cache;
  }

  private static boolean decoratesOurs(Cache cache) {
    try {
      return cache.getNativeCache() instanceof dev.latchkey.Cache;
    } catch (UnsupportedOperationException hasNone) {
      return false;
    }
  }

  @Override
  public @Nullable ValueWrapper get(Object key) {
    if (lookedUp) {
      return null; // Spring repeats the lookup of a simple method that missed.
    }
    lookedUp = true;
    if (!(cache instanceof SpringCache ours)) {
      return Misses.during(misses(), () -> cache.get(key));
    }
    ValueWrapper hit = ours.get(key);
    return hit != null ? hit : ours.wrap(misses().lookUp(ours, key));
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
    lookedUp = true;
    if (!(cache instanceof SpringCache ours)) {
      return Misses.during(misses(), () -> cache.retrieve(key));
    }
    CompletableFuture<?> hit = ours.retrieve(key);
    return hit != null ? hit : misses().lookUpAsync(ours, key);
  }

  @Override
  public <T> CompletableFuture<T> retrieve(Object key, Supplier<CompletableFuture<T>> valueLoader) {
    return cache.retrieve(key, valueLoader);
  }

  /** Keeps this view's lookups from waiting for other instances, and returns it. */
  CacheableCall local() {
    misses().keepLocal();
    return this;
  }

  private Misses misses() {
    if (misses == null) {
      misses = new Misses();
    }
    return misses;
  }

  /** Without a miss, as when the lookup threw, nothing shows that the value is still current. */
  @Override
  public void put(Object key, @Nullable Object value) {
    Misses missed = misses;
    if (missed == null) {
      return;
    }
    try {
      if (cache instanceof SpringCache ours) {
        missed.fill(ours, key, value);
      } else {
        missed.expectPut();
        Misses.during(
            missed,
            () -> {
              cache.put(key, value);
              return null;
            });
      }
    } finally {
      missed.end();
    }
  }

  boolean wasLookedUp() {
    return lookedUp;
  }

  /** Says that the call is over, and that no put will come if none has. */
  void end() {
    if (misses != null) {
      misses.end();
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
