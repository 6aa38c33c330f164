package dev.latchkey;

import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.NullUnmarked;
import org.jspecify.annotations.Nullable;

/**
 * A cache that answers with futures, built by {@link Latchkey#buildAsync()}. It is a view of its
 * {@link #synchronous} cache, and keeps all of that cache's promises. A null argument throws {@link
 * NullPointerException}.
 *
 * <p>A future that is not done counts as its key's load. Its value is stored when it completes,
 * unless a write or invalidation came first; if it fails or holds null, nothing is stored. Each
 * caller gets a future of its own, so cancelling or completing it affects nobody else. Callbacks
 * such as {@code thenApply} run on the thread that completes the load, so use {@code
 * thenApplyAsync} for slow ones.
 *
 * <p>Reads never wait for a load or a key lock. Writes wait as a {@link Cache}'s do: for another
 * thread's lock of the key, and for listeners, but never for a load.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 * @param <V> the type of values; declare it nullable if a load can give null
 */
public interface AsyncCache<K, V extends @Nullable Object> {
  /**
   * Returns a future of the key's value or of its load under way, or null if it has neither. Never
   * loads or waits, and starts a refresh only under {@link Latchkey#refreshOnEveryRead}.
   */
  @Nullable CompletableFuture<V> getIfPresent(K key);

  /**
   * Returns a future of the key's value, without waiting. If there is none, {@code loader} runs on
   * the executor, and concurrent callers share that load. A timed refresh may call it too.
   *
   * @return a future that holds null if the loader found no value. It fails with the loader's
   *     exception, with {@link WaitTimeoutException} after {@link Latchkey#loadTimeout}, or with
   *     {@link RejectedExecutionException} if the executor rejects the load, or too many earlier
   *     ones have stalled on it.
   */
  CompletableFuture<V> get(K key, Function<? super K, ? extends @Nullable V> loader);

  /**
   * As {@link #get(Object, Function)}, for a loader that returns a future at once. It is given the
   * cache's executor, and is called on this thread, or later on another if the key is locked. If it
   * throws, the returned future fails, and this call does not. If it returns a future made from its
   * own key's, the load fails with {@link LoadCycleException}.
   */
  CompletableFuture<V> get(
      K key,
      BiFunction<? super K, ? super Executor, ? extends CompletableFuture<? extends V>> loader);

  /**
   * Returns a future of the keys' values, in their order, as an unmodifiable map. Never waits. The
   * loader runs on the executor, with the keys that are neither present nor being loaded. Keys that
   * it leaves out are left out of the result.
   *
   * @return a future that fails if the load of any key does, as for {@link #get(Object, Function)}
   */
  CompletableFuture<Map<K, @NonNull V>> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends @NonNull V>> loader);

  /**
   * As {@link #getAll(Iterable, Function)}, for a loader that returns a future at once. It is given
   * the cache's executor, and is called on this thread, or later on another for keys that are
   * locked. If it throws, the returned future fails, and this call does not.
   */
  CompletableFuture<Map<K, @NonNull V>> getAll(
      Iterable<? extends K> keys,
      BiFunction<
              ? super Set<K>,
              ? super Executor,
              ? extends CompletableFuture<? extends Map<? extends K, ? extends @NonNull V>>>
          loader);

  /**
   * Replaces the key's value, or its load under way, with whatever {@code future} gives. The old
   * value leaves at once. Waits for another thread's lock of the key, but never for a future.
   *
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  @NullUnmarked // The future's value may be declared nullable or not, whatever V is.
  void put(@NonNull K key, @NonNull CompletableFuture<? extends V> future);

  /**
   * Returns a live view of the values and the loads under way. It never loads. Its writes wait and
   * throw as {@link #put} does. Its {@code compute} family holds the key's lock, and runs the
   * function at most once, on this thread.
   *
   * <p>Each read gives a new future, but the {@code compute} family returns the very future that
   * its function did. Where a method compares futures, one matches the entry if it holds the
   * entry's very value, or if it was put for, or came from, the load that is still under way. While
   * a key is being loaded, a copy of this map need not equal it or share its hash code.
   */
  ConcurrentMap<K, CompletableFuture<V>> asMap();

  /**
   * Returns the same cache with blocking calls, and with invalidation, statistics and the rest. It
   * shows only values, not the loads under way.
   */
  Cache<K, V> synchronous();
}
