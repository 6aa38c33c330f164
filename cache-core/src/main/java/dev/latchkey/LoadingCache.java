package dev.latchkey;

import dev.latchkey.lock.Wait;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.NullUnmarked;
import org.jspecify.annotations.Nullable;

/**
 * A cache with a {@link CacheLoader} of its own. Each method is the {@link Cache} method of that
 * name, with that loader.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface LoadingCache<K, V extends @Nullable Object> extends Cache<K, V> {
  /** Returns the key's value, loading it if there is none. */
  @NullUnmarked // Callers may take the result as nullable or not, whatever V is.
  default V get(@NonNull K key) {
    return get(key, Wait.forever());
  }

  /** As {@link #get(Object)}; a bounded wait moves the loader to the executor. */
  @Nullable V get(K key, Wait wait);

  /** As {@link #get(Object)}, and keeps the value from being closed until the lease is. */
  default Lease<@NonNull V> lease(K key) {
    return lease(key, Wait.forever());
  }

  /** As {@link #lease(Object)}; a bounded wait moves the loader to the executor. */
  default Lease<@NonNull V> lease(K key, Wait wait) {
    throw new UnsupportedOperationException(getClass().getName() + " does not implement lease");
  }

  /** Returns the keys' values, by {@link CacheLoader#loadAll} if overridden, else one by one. */
  default Map<K, @NonNull V> getAll(Iterable<? extends K> keys) {
    return getAll(keys, Wait.forever());
  }

  /** As {@link #getAll(Iterable)}; a bounded wait moves the loader to the executor. */
  Map<K, @NonNull V> getAll(Iterable<? extends K> keys, Wait wait);

  /** Returns the key's value without blocking; a load runs on the executor. */
  CompletableFuture<V> getAsync(K key);

  /** Loads the key anew in the background, in the mode the cache was built with. */
  CompletableFuture<V> refresh(K key);

  /** Loads the key anew in the background. */
  CompletableFuture<V> refresh(K key, RefreshMode mode);

  /**
   * Refreshes each key, 8,192 at a time. The future holds those that got a value, or fails if any
   * refresh does.
   */
  CompletableFuture<Map<K, @NonNull V>> refreshAll(Iterable<? extends K> keys);

  /** Starts a refresh and returns true, unless the key is being loaded or the queue is full. */
  boolean refreshIfIdle(K key);
}
