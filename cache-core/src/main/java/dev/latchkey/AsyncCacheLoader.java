package dev.latchkey;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Futures;
import dev.latchkey.internal.cache.BulkOnly;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/**
 * Loads values without blocking. Each method is given the cache's executor, and should return at
 * once. Throwing has the same effect as returning a failed future.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
@FunctionalInterface
public interface AsyncCacheLoader<K, V extends @Nullable Object> {
  /** Starts loading the key's value. The future holds null if there is none. */
  CompletableFuture<? extends V> asyncLoad(K key, Executor executor) throws Exception;

  /** Starts loading those keys that have a value. Override it if one bulk call is cheaper. */
  default CompletableFuture<? extends Map<? extends K, ? extends @NonNull V>> asyncLoadAll(
      Set<? extends K> keys, Executor executor) throws Exception {
    Map<K, CompletableFuture<? extends V>> loads = new LinkedHashMap<>();
    for (K key : keys) {
      loads.put(key, asyncLoad(key, executor));
    }
    return Futures.allOf(loads);
  }

  /** Starts refreshing the key. The future holds the new value, or null to remove the entry. */
  default CompletableFuture<? extends V> asyncReload(K key, @NonNull V oldValue, Executor executor)
      throws Exception {
    return asyncLoad(key, executor);
  }

  /** Returns a loader that runs {@code loader} on the executor, for one key or for many. */
  static <K, V extends @Nullable Object> AsyncCacheLoader<K, V> bulk(
      Function<? super Set<? extends K>, ? extends Map<? extends K, ? extends @NonNull V>> loader) {
    return CacheLoader.bulk(loader);
  }

  /** Returns a loader that calls {@code loader}, for one key or for many. */
  static <K, V extends @Nullable Object> AsyncCacheLoader<K, V> bulk(
      BiFunction<
              ? super Set<? extends K>,
              ? super Executor,
              ? extends CompletableFuture<? extends Map<? extends K, ? extends @NonNull V>>>
          loader) {
    requireNonNull(loader, "loader");
    final class Bulk implements AsyncCacheLoader<K, V>, BulkOnly {
      @Override
      public CompletableFuture<? extends V> asyncLoad(K key, Executor executor) {
        return asyncLoadAll(Set.of(key), executor)
            .thenApply(loaded -> requireNonNull(loaded, "the bulk loader gave null").get(key));
      }

      @Override
      public CompletableFuture<? extends Map<? extends K, ? extends @NonNull V>> asyncLoadAll(
          Set<? extends K> keys, Executor executor) {
        return requireNonNull(loader.apply(keys, executor), "the bulk loader returned null");
      }
    }
    return new Bulk();
  }
}
