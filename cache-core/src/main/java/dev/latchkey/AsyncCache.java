package dev.latchkey;

import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.Executor;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.NullUnmarked;
import org.jspecify.annotations.Nullable;

/**
 * A cache that answers with futures, built by {@link Latchkey#buildAsync()}. It is a view of its
 * {@link #synchronous} cache, and keeps all of that cache's promises.
 *
 * <p>A future that is not done counts as its key's load. Its value is stored when it completes,
 * unless a write or invalidation came first; if it fails or holds null, nothing is stored. Each
 * caller gets a future of its own, so cancelling or completing it affects nobody else.
 *
 * <p>Reads never block. Writes wait only for a thread that has {@linkplain Cache#lock locked} their
 * key.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface AsyncCache<K, V extends @Nullable Object> {
  /** Returns a future of the key's value or of its load under way, or null. Never loads. */
  @Nullable CompletableFuture<V> getIfPresent(K key);

  /**
   * Returns a future of the key's value. If there is none, {@code loader} runs on the executor, and
   * concurrent callers share that load. The future holds null if the loader returns null.
   */
  CompletableFuture<V> get(K key, Function<? super K, ? extends @Nullable V> loader);

  /**
   * As {@link #get(Object, Function)}, for a loader that does not block. It is called on this
   * thread, unless the key is locked, and is given the cache's executor.
   */
  CompletableFuture<V> get(
      K key,
      BiFunction<? super K, ? super Executor, ? extends CompletableFuture<? extends V>> loader);

  /**
   * Returns a future of the keys' values, in their order, as an unmodifiable map. The loader runs
   * on the executor, with the keys that are neither present nor being loaded. Keys that it leaves
   * out are left out of the result. The future fails if the load of any key does.
   */
  CompletableFuture<Map<K, @NonNull V>> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends @NonNull V>> loader);

  /** As {@link #getAll(Iterable, Function)}, for a loader that does not block. */
  CompletableFuture<Map<K, @NonNull V>> getAll(
      Iterable<? extends K> keys,
      BiFunction<
              ? super Set<K>,
              ? super Executor,
              ? extends CompletableFuture<? extends Map<? extends K, ? extends @NonNull V>>>
          loader);

  /** Replaces the key's value, or its load under way, with whatever {@code future} gives. */
  @NullUnmarked // The future's value may be declared nullable or not, whatever V is.
  void put(@NonNull K key, @NonNull CompletableFuture<? extends V> future);

  /**
   * Returns a live view of the values and the loads under way. Each read gives a new future, but
   * the {@code compute} family returns the very future that its function did. Where a method
   * compares futures, one matches the entry if it holds the entry's very value, or if it was put
   * for, or came from, the load that is still under way.
   */
  ConcurrentMap<K, CompletableFuture<V>> asMap();

  /** Returns the same cache with blocking calls, and with invalidation, statistics and the rest. */
  Cache<K, V> synchronous();
}
