package dev.latchkey;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import java.util.Collection;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.NullUnmarked;
import org.jspecify.annotations.Nullable;

/**
 * A thread-safe cache, built by {@link Latchkey}. Keys and values are never null.
 *
 * <p><b>A write or invalidation beats every load or refresh that began before it</b>, and does not
 * wait for them: the older result is never stored, and no later call receives it.
 *
 * <p>A call that can wait for another thread has a form with a {@link Wait}; the form without waits
 * for as long as it takes. Either throws {@link dev.latchkey.lock.WaitInterruptedException} if the
 * thread is interrupted while waiting, and {@link LoadCycleException} rather than deadlock. Writes
 * wait only for a thread that has {@linkplain #lock locked} their key.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface Cache<K, V extends @Nullable Object> {
  /** Returns the key's value, or null. Never loads, and never waits for a load or a key lock. */
  @Nullable V getIfPresent(K key);

  /** Returns the entries that are present among {@code keys}, in their order. Never loads. */
  Map<K, @NonNull V> getAllPresent(Iterable<? extends K> keys);

  /**
   * Waits for the load, refresh or key lock that is under way on the key, then returns its value,
   * or null. Never starts a load, and does not throw the failure of one.
   */
  @Nullable V getLatest(K key, Wait wait);

  /**
   * Returns the key's value, loading and storing it if there is none. Concurrent callers share one
   * load, which runs on the first caller's thread, holds no lock and may use this cache.
   *
   * <p>A null result is returned and not stored. A failure reaches everyone who waited, as the
   * loader's own unchecked exception, or as a checked one inside a {@link
   * java.util.concurrent.CompletionException}.
   */
  @NullUnmarked // Callers may take the result as nullable or not, whatever V is.
  default V get(@NonNull K key, @NonNull Function<? super K, ? extends V> loader) {
    return get(key, loader, Wait.forever());
  }

  /**
   * As {@link #get(Object, Function)}. With a bounded {@code wait} the loader runs on the executor,
   * so that any caller can leave while the load goes on for the others.
   */
  @Nullable V get(K key, Function<? super K, ? extends @Nullable V> loader, Wait wait);

  /**
   * As {@link #get(Object, Function)}, and keeps the value from the {@linkplain Latchkey#closer
   * closer} until the lease is closed.
   */
  default Lease<@NonNull V> lease(K key, Function<? super K, ? extends @Nullable V> loader) {
    return lease(key, loader, Wait.forever());
  }

  /** As {@link #lease(Object, Function)}; a bounded wait moves the loader to the executor. */
  default Lease<@NonNull V> lease(
      K key, Function<? super K, ? extends @Nullable V> loader, Wait wait) {
    throw new UnsupportedOperationException(getClass().getName() + " does not implement lease");
  }

  /**
   * Returns the values of {@code keys}, in their order, as an unmodifiable map. The loader gets the
   * keys that are neither present nor already being loaded; keys it leaves out are left out of the
   * result. Extra entries that it returns are stored if no write can have outdated them.
   */
  default Map<K, @NonNull V> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends @NonNull V>> loader) {
    return getAll(keys, loader, Wait.forever());
  }

  /** As {@link #getAll(Iterable, Function)}; a bounded wait moves the loader to the executor. */
  Map<K, @NonNull V> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends @NonNull V>> loader,
      Wait wait);

  /**
   * As {@link #get(Object, Function)}, without blocking. The loader is called on this thread unless
   * the key is locked. Each caller gets a future of its own, so cancelling it harms nobody else. It
   * holds null if the loader's future did.
   */
  CompletableFuture<V> getAsync(
      K key, Function<? super K, ? extends CompletableFuture<? extends V>> loader);

  /** As {@link #refresh(Object, Function, RefreshMode)}, in the mode the cache was built with. */
  CompletableFuture<V> refresh(K key, Function<? super K, ? extends @Nullable V> loader);

  /**
   * Loads the key anew in the background. The future holds a value loaded after this call, or the
   * value of a write that beat it. If a load is running, all such calls share one follow-up, with
   * the first one's loader. A failure keeps the old value and fails the future; a null result
   * removes the entry.
   */
  CompletableFuture<V> refresh(
      K key, Function<? super K, ? extends @Nullable V> loader, RefreshMode mode);

  /**
   * Starts a refresh and returns true, unless the key is being loaded or refreshed or the queue of
   * refreshes is full.
   */
  boolean refreshIfIdle(K key, Function<? super K, ? extends @Nullable V> loader);

  /** Stores the value, replacing any other. */
  default void put(K key, @NonNull V value) {
    put(key, value, Wait.forever());
  }

  /** Stores the value, waiting no longer than {@code wait} for the key's lock. */
  void put(K key, @NonNull V value, Wait wait);

  /** Stores the entries one by one. If any key or value is null, none is stored. */
  default void putAll(Map<? extends K, ? extends @NonNull V> entries) {
    putAll(entries, Wait.forever());
  }

  /** As {@link #putAll(Map)}. If the wait ends, the entries stored so far stay. */
  void putAll(Map<? extends K, ? extends @NonNull V> entries, Wait wait);

  /** Removes the key's value, and any remembered failure or absence. */
  default void invalidate(K key) {
    invalidate(key, Wait.forever());
  }

  /** As {@link #invalidate(Object)}, waiting no longer than {@code wait} for the key's lock. */
  void invalidate(K key, Wait wait);

  /** Invalidates the keys in one step. If any is null, none is invalidated. */
  default void invalidateAll(Iterable<? extends K> keys) {
    invalidateAll(keys, Wait.forever());
  }

  /**
   * As {@link #invalidateAll(Iterable)}. Keys that other threads have locked go last, and if the
   * wait ends the others stay removed.
   */
  void invalidateAll(Iterable<? extends K> keys, Wait wait);

  /**
   * Empties the cache in one step, waiting for no key lock. It also beats an {@link #update} or a
   * {@code compute} that is under way, whose result is dropped whole.
   */
  void invalidateAll();

  /**
   * Invalidates, in one step, every entry that {@link Latchkey#tags} gave this tag, and every load
   * or update under way whose result turns out to have it.
   *
   * @throws IllegalStateException if the cache was built without tags
   */
  default void invalidateTag(String tag) {
    invalidateTag(tag, Wait.forever());
  }

  /** As {@link #invalidateTag(String)}. Locked keys go last, within {@code wait}. */
  void invalidateTag(String tag, Wait wait);

  /**
   * Locks exactly this key, present or not, until the guard is closed on this thread. Other
   * threads' writes and loads of the key wait; hits, eviction, expiry and {@link #invalidateAll()}
   * go on. The lock is reentrant.
   */
  default Guard lock(K key) {
    return lock(key, Wait.forever());
  }

  /** As {@link #lock(Object)}, giving up when {@code wait} ends. */
  Guard lock(K key, Wait wait);

  /** Locks all the keys, in an order that cannot deadlock with any other such call. */
  default Guard lockAll(Collection<? extends K> keys) {
    return lockAll(keys, Wait.forever());
  }

  /** As {@link #lockAll(Collection)}. If it gives up, it holds nothing. */
  Guard lockAll(Collection<? extends K> keys, Wait wait);

  /**
   * Changes several keys, all or nothing. {@code change} runs once, with the keys locked, on a map
   * of those that are present. If it throws, nothing has changed. The map throws {@link
   * IllegalArgumentException} for any other key, and is unusable afterwards.
   *
   * <p>Snapshots and lock holders see the change whole; separate reads may see part of it.
   */
  default void update(Collection<? extends K> keys, Consumer<? super Map<K, @NonNull V>> change) {
    update(keys, change, Wait.forever());
  }

  /** As {@link #update(Collection, Consumer)}, giving up unchanged when {@code wait} ends. */
  void update(Collection<? extends K> keys, Consumer<? super Map<K, @NonNull V>> change, Wait wait);

  /**
   * Replaces the whole contents in one step, once no other thread holds a key lock. A key in both
   * the old and the new contents is never seen absent, unless it is evicted.
   */
  default void replaceAll(Map<? extends K, ? extends @NonNull V> entries) {
    replaceAll(entries, Wait.forever());
  }

  /** As {@link #replaceAll(Map)}, giving up unchanged when {@code wait} ends. */
  void replaceAll(Map<? extends K, ? extends @NonNull V> entries, Wait wait);

  /**
   * Returns the contents at this instant, at the same small cost whatever their size. A cache with
   * weak or soft references has to copy them.
   */
  Snapshot<K, @NonNull V> snapshot();

  /**
   * Returns a live view. Its {@code compute} family holds the key's lock, and runs the function
   * once. Its iterators are weakly consistent. It never loads.
   *
   * <p>A conditional write that finds its key absent, such as {@code replace} or {@code
   * computeIfPresent}, invalidates the key. Loads that begin during a {@code removeIf} are not
   * stored; with a predicate on values or entries, neither are those under way.
   */
  ConcurrentMap<K, @NonNull V> asMap();

  /** Returns the number of values held, including expired ones that are not yet removed. */
  long estimatedSize();

  /** Returns the statistics so far; all zero without {@link Latchkey#recordStats}. */
  CacheStats stats();

  /** Removes now whatever has expired. */
  void cleanUp();

  /** Returns access to the bound and to the entries' ages. */
  Policy<K, @NonNull V> policy();
}
