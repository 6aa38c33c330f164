package dev.latchkey;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Futures;
import dev.latchkey.internal.cache.BulkOnly;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.NullUnmarked;
import org.jspecify.annotations.Nullable;

/**
 * Loads the values of a {@link LoadingCache}. It runs under no lock and may use the cache. A
 * checked exception reaches callers inside a {@link java.util.concurrent.CompletionException}.
 *
 * <p>The {@code async} methods run their blocking namesakes on the executor. Override them if the
 * source has a client that does not block: refreshes then use them, and so does every load of a
 * cache made by {@link Latchkey#buildAsync(CacheLoader)}.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
@FunctionalInterface
public interface CacheLoader<K, V extends @Nullable Object> extends AsyncCacheLoader<K, V> {
  /** Returns the key's value, or null if it has none. */
  // Not unspecified, as reload is: Kotlin would then refuse a lambda that returns null.
  @Nullable V load(K key) throws Exception;

  /** Returns the values of those keys that have one. Override it if one bulk call is cheaper. */
  default Map<? extends K, ? extends @NonNull V> loadAll(Set<? extends K> keys) throws Exception {
    Map<K, @NonNull V> loaded = new LinkedHashMap<>();
    for (K key : keys) {
      V value = load(key);
      if (value != null) {
        loaded.put(key, value);
      }
    }
    return loaded;
  }

  /** Returns the new value of a key that is being refreshed, or null to remove the entry. */
  @NullUnmarked // Loaders and callers may take the result as nullable or not, whatever V is.
  default V reload(@NonNull K key, @NonNull V oldValue) throws Exception {
    return load(key);
  }

  @Override
  @SuppressWarnings("FunctionalInterfaceMethodChanged") // Their lambdas differ in arity.
  default CompletableFuture<? extends V> asyncLoad(K key, Executor executor) throws Exception {
    requireNonNull(key, "key");
    return Futures.callAsync(() -> load(key), executor);
  }

  @Override
  default CompletableFuture<? extends Map<? extends K, ? extends @NonNull V>> asyncLoadAll(
      Set<? extends K> keys, Executor executor) throws Exception {
    requireNonNull(keys, "keys");
    return Futures.callAsync(() -> loadAll(keys), executor);
  }

  @Override
  default CompletableFuture<? extends V> asyncReload(K key, @NonNull V oldValue, Executor executor)
      throws Exception {
    requireNonNull(key, "key");
    return Futures.callAsync(() -> reload(key, oldValue), executor);
  }

  /**
   * Returns a loader that calls {@code loader}, for one key or for many. When it loads one key, any
   * other entries in the result are not stored, and go to the removal listener.
   */
  static <K, V extends @Nullable Object> CacheLoader<K, V> bulk(
      Function<? super Set<? extends K>, ? extends Map<? extends K, ? extends @NonNull V>> loader) {
    requireNonNull(loader, "loader");
    final class Bulk implements CacheLoader<K, V>, BulkOnly {
      @Override
      public @Nullable V load(K key) {
        return loadAll(Set.of(key)).get(key);
      }

      @Override
      public Map<? extends K, ? extends @NonNull V> loadAll(Set<? extends K> keys) {
        return requireNonNull(loader.apply(keys), "the bulk loader returned null");
      }
    }
    return new Bulk();
  }
}
