package dev.latchkey;

import dev.latchkey.lock.WaitTimeoutException;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/**
 * An {@link AsyncCache} with a loader of its own, built by {@link
 * Latchkey#buildAsync(AsyncCacheLoader)}.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 * @param <V> the type of values; declare it nullable if a load can give null
 */
public interface AsyncLoadingCache<K, V extends @Nullable Object> extends AsyncCache<K, V> {
  /**
   * Returns a future of the key's value, without waiting. If there is none, concurrent callers
   * share one load. A loader that returns futures is called on this thread, or later on another if
   * the key is locked. A blocking {@link CacheLoader} runs on the executor.
   *
   * @return a future that holds null if the loader found no value. It fails with the loader's
   *     exception, with {@link WaitTimeoutException} after {@link Latchkey#loadTimeout}, or with
   *     {@link RejectedExecutionException} if the executor rejects the load, or too many earlier
   *     ones have stalled on it.
   */
  CompletableFuture<V> get(K key);

  /**
   * Returns a future of the values of those keys that have one, in their order, as an unmodifiable
   * map. Never waits. Missing keys are loaded in one call if the loader overrides a bulk method,
   * and else each on its own, all at once. The loader runs where it does for {@link #get(Object)}.
   *
   * @return a future that fails if the load of any key does
   */
  CompletableFuture<Map<K, @NonNull V>> getAll(Iterable<? extends K> keys);

  /**
   * Returns the same cache with blocking calls. A blocking loader then runs on the caller's thread,
   * as in any {@link LoadingCache}.
   */
  @Override
  LoadingCache<K, V> synchronous();
}
