package dev.latchkey;

import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.NullUnmarked;
import org.jspecify.annotations.Nullable;

/**
 * A cache with a {@link CacheLoader} of its own, built by {@link Latchkey#build(CacheLoader)}. Each
 * method is the {@link Cache} method of that name, with that loader. Refreshes call its {@link
 * CacheLoader#reload reload}, or its {@code asyncReload} if that is overridden.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 * @param <V> the type of values; declare it nullable if a load can give null
 */
public interface LoadingCache<K, V extends @Nullable Object> extends Cache<K, V> {
  /**
   * Returns the key's value, loading and storing it if there is none. Concurrent callers share one
   * load, and all get its value or its failure. A miss waits for that load, and for another
   * thread's lock of the key. A hit waits only for a refresh in {@link RefreshMode#READERS_WAIT}
   * mode.
   *
   * <p>The loader runs on the first caller's thread, or on the executor if the cache has a {@link
   * Latchkey#loadTimeout}. An entry that is due is {@linkplain Latchkey#refreshAfterWrite
   * refreshed} on the executor.
   *
   * @return the value, or null if the loader found none. Under {@link Latchkey#staleIfError}, an
   *     expired value stands in for a load that failed.
   * @throws CompletionException with the loader's checked exception; an unchecked one is thrown as
   *     it is
   * @throws WaitTimeoutException if the load exceeds {@link Latchkey#loadTimeout}
   * @throws RejectedExecutionException if the executor rejects the load, or too many earlier ones
   *     have stalled on it
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  @NullUnmarked // Callers may take the result as nullable or not, whatever V is.
  default V get(@NonNull K key) {
    return get(key, Wait.forever());
  }

  /**
   * As {@link #get(Object)}, giving up when {@code wait} ends. With a time limit or a token the
   * loader runs on the executor, so that the load goes on after its callers have left.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out, or the load exceeds {@link
   *     Latchkey#loadTimeout}
   * @throws CancellationException if the token of {@code wait} is cancelled
   * @throws RejectedExecutionException if the executor rejects the load, or too many earlier ones
   *     have stalled on it
   */
  @Nullable V get(K key, Wait wait);

  /**
   * Returns the value that {@link #get(Object)} would, and keeps it from the {@linkplain
   * Latchkey#closer closer} until the lease is closed. It waits, runs the loader and throws as that
   * method does.
   */
  default Lease<@NonNull V> lease(K key) {
    return lease(key, Wait.forever());
  }

  /**
   * As {@link #lease(Object)}. It waits, runs the loader and throws as {@link #get(Object, Wait)}
   * does.
   */
  default Lease<@NonNull V> lease(K key, Wait wait) {
    throw new UnsupportedOperationException(getClass().getName() + " does not implement lease");
  }

  /**
   * Returns the values of those keys that have one, in their order, as an unmodifiable map. Missing
   * keys are loaded by {@link CacheLoader#loadAll} if that is overridden, and else one by one. It
   * waits for other threads' loads and locks of the keys. If any key fails, it throws, and the
   * values that did load stay cached.
   *
   * <p>The loader runs on this thread, or on the executor if the cache has a {@link
   * Latchkey#loadTimeout}.
   *
   * @throws CompletionException with the loader's checked exception; an unchecked one is thrown as
   *     it is
   * @throws WaitTimeoutException if the load exceeds {@link Latchkey#loadTimeout}
   * @throws RejectedExecutionException if the executor rejects the load, or too many earlier ones
   *     have stalled on it
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default Map<K, @NonNull V> getAll(Iterable<? extends K> keys) {
    return getAll(keys, Wait.forever());
  }

  /**
   * As {@link #getAll(Iterable)}, giving up when {@code wait} ends. With a time limit or a token
   * the loader runs on the executor, and goes on after its callers have left.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out, or the load exceeds {@link
   *     Latchkey#loadTimeout}
   * @throws CancellationException if the token of {@code wait} is cancelled
   * @throws RejectedExecutionException if the executor rejects the load, or too many earlier ones
   *     have stalled on it
   */
  Map<K, @NonNull V> getAll(Iterable<? extends K> keys, Wait wait);

  /**
   * As {@link #get(Object)}, without waiting. The loader runs on the executor.
   *
   * @return a future of this caller's own, so cancelling it harms nobody else. It fails with the
   *     loader's exception, with {@link WaitTimeoutException} after {@link Latchkey#loadTimeout},
   *     or with {@link RejectedExecutionException} if the executor rejects the load, or too many
   *     earlier ones have stalled on it.
   */
  CompletableFuture<V> getAsync(K key);

  /**
   * Loads the key anew on the executor, and returns at once. This is {@link #refresh(Object,
   * RefreshMode)} in the cache's {@link Latchkey#refreshMode}.
   */
  CompletableFuture<V> refresh(K key);

  /**
   * Loads the key anew on the executor, and returns at once. A thread that waits for the refresh
   * before it has started may run the loader itself. If a load is running, all such calls share one
   * follow-up. A failure keeps the old value; a null result removes the entry.
   *
   * @param mode whether readers get the current value meanwhile, or wait for the new one
   * @return a future of a value loaded after this call, or of the value of a write that beat it. It
   *     fails with the loader's exception, with {@link WaitTimeoutException} after {@link
   *     Latchkey#loadTimeout}, or with {@link RejectedExecutionException} if the executor refuses
   *     the refresh or too many are queued.
   */
  CompletableFuture<V> refresh(K key, RefreshMode mode);

  /**
   * {@linkplain #refresh(Object) Refreshes} any number of keys on the executor, and returns at
   * once. With {@link Latchkey#refreshInBatches} they go through the bulk loader.
   *
   * @return a future of the keys that got a value. It completes when all the refreshes have ended,
   *     and fails if any did.
   */
  CompletableFuture<Map<K, @NonNull V>> refreshAll(Iterable<? extends K> keys);

  /**
   * Starts a refresh on the executor, and returns at once. A failure keeps the old value, and is
   * logged.
   *
   * @return false, having done nothing, if the key is being loaded or refreshed, or too many
   *     refreshes are queued
   */
  boolean refreshIfIdle(K key);
}
