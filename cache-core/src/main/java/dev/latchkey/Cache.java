package dev.latchkey;

import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.Collection;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.NullUnmarked;
import org.jspecify.annotations.Nullable;

/**
 * A thread-safe cache, built by {@link Latchkey}. It holds no null key or value, and a null
 * argument throws {@link NullPointerException}.
 *
 * <p><b>A write or invalidation beats every load or refresh that began before it</b>, and does not
 * wait for them: the older result is never stored, and no later call receives it. Calls on single
 * keys are sequentially consistent, as in {@code ConcurrentHashMap}.
 *
 * <h2>Waiting</h2>
 *
 * <p>A call that can wait for a load or a {@linkplain #lock key lock} has a form with a {@link
 * Wait}. The form without one waits until its thread is interrupted; the interrupt flag then stays
 * set. A call that gives up harms no other caller. The cache's own limits never make healthy work
 * hang or fail, and one cache never holds up another.
 *
 * <p>A write or load also waits while the {@linkplain Latchkey#evictionListener eviction listener}
 * handles its key's last value. A {@linkplain Latchkey#removalListener removal listener} that has
 * fallen far behind slows writers down, and they may call it themselves.
 *
 * <h2>Which thread runs your code</h2>
 *
 * <p>Each method says where its loader runs. The weigher, the {@link Expiry} and the tags function
 * run on the thread that stores a value; if one throws, so does that write or load, and the key
 * keeps its value. {@link Expiry#expireAfterRead} runs on the reader's. Any call may also remove a
 * bounded number of expired or surplus entries, and run the eviction listener for them. The removal
 * listener normally runs on the {@linkplain Latchkey#executor executor}.
 *
 * <p>This interface is not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 * @param <V> the type of values; declare it nullable if a load can give null
 */
public interface Cache<K, V extends @Nullable Object> {
  /**
   * Returns the key's value, or null if it has none or that has expired. Never loads, and never
   * waits for a load or a key lock. It starts a refresh only under {@link
   * Latchkey#refreshOnEveryRead}.
   */
  @Nullable V getIfPresent(K key);

  /**
   * Returns the entries that are present among {@code keys}, in their order, as an unmodifiable
   * map. Each key is read in turn, as by {@link #getIfPresent}, so this never loads or waits.
   */
  Map<K, @NonNull V> getAllPresent(Iterable<? extends K> keys);

  /**
   * Waits for the load, refresh or key lock that is under way on the key, then returns its value,
   * or null. Never starts a load, and does not throw the failure of one.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  @Nullable V getLatest(K key, Wait wait);

  /**
   * Returns the key's value, loading and storing it if there is none. Concurrent callers share one
   * load, and all get its value or its failure. A miss waits for that load, and for another
   * thread's lock of the key. A hit waits only for a refresh in {@link RefreshMode#READERS_WAIT}
   * mode.
   *
   * <p>The loader runs on the first caller's thread, or on the executor if the cache has a {@link
   * Latchkey#loadTimeout}. It holds no lock, and may use this cache. If the entry is due for a
   * {@linkplain Latchkey#refreshAfterWrite refresh}, <b>the loader may run later, on the
   * executor</b>, unless the cache was built with {@link Latchkey#refreshOnEveryRead}.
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
  default V get(@NonNull K key, @NonNull Function<? super K, ? extends V> loader) {
    return get(key, loader, Wait.forever());
  }

  /**
   * As {@link #get(Object, Function)}, giving up when {@code wait} ends. With a time limit or a
   * token the loader runs on the executor, so that the load goes on after its callers have left.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out, or the load exceeds {@link
   *     Latchkey#loadTimeout}
   * @throws CancellationException if the token of {@code wait} is cancelled
   * @throws RejectedExecutionException if the executor rejects the load, or too many earlier ones
   *     have stalled on it
   */
  @Nullable V get(K key, Function<? super K, ? extends @Nullable V> loader, Wait wait);

  /**
   * Returns the value that {@link #get(Object, Function)} would, and keeps it from the {@linkplain
   * Latchkey#closer closer} until the lease is closed. It waits, runs the loader and throws as that
   * method does.
   */
  default Lease<@NonNull V> lease(K key, Function<? super K, ? extends @Nullable V> loader) {
    return lease(key, loader, Wait.forever());
  }

  /**
   * As {@link #lease(Object, Function)}. It waits, runs the loader and throws as {@link
   * #get(Object, Function, Wait)} does.
   */
  default Lease<@NonNull V> lease(
      K key, Function<? super K, ? extends @Nullable V> loader, Wait wait) {
    throw new UnsupportedOperationException(getClass().getName() + " does not implement lease");
  }

  /**
   * Returns the values of {@code keys}, in their order, as an unmodifiable map. The loader gets the
   * keys that are neither present nor being loaded. The call then waits for other threads' loads
   * and locks of the rest. If any key fails, it throws, and the values that did load stay cached.
   *
   * <p>The loader runs on this thread, or on the executor if the cache has a {@link
   * Latchkey#loadTimeout}. Keys that it leaves out are left out of the result. Extra entries that
   * it returns are stored if no write can have outdated them, and else go to the removal listener.
   * A timed refresh may call it later, on the executor, with one key.
   *
   * @throws CompletionException with the loader's checked exception; an unchecked one is thrown as
   *     it is
   * @throws WaitTimeoutException if the load exceeds {@link Latchkey#loadTimeout}
   * @throws RejectedExecutionException if the executor rejects the load, or too many earlier ones
   *     have stalled on it
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default Map<K, @NonNull V> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends @NonNull V>> loader) {
    return getAll(keys, loader, Wait.forever());
  }

  /**
   * As {@link #getAll(Iterable, Function)}, giving up when {@code wait} ends. With a time limit or
   * a token the loader runs on the executor, and goes on after its callers have left.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out, or the load exceeds {@link
   *     Latchkey#loadTimeout}
   * @throws CancellationException if the token of {@code wait} is cancelled
   * @throws RejectedExecutionException if the executor rejects the load, or too many earlier ones
   *     have stalled on it
   */
  Map<K, @NonNull V> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends @NonNull V>> loader,
      Wait wait);

  /**
   * As {@link #get(Object, Function)}, without waiting. The loader should return its future at
   * once. It is called on this thread, or later on another if the key is locked.
   *
   * @return a future of this caller's own, so cancelling it harms nobody else. It holds null if the
   *     loader's future did, and fails with whatever {@code get} would throw for the load.
   */
  CompletableFuture<V> getAsync(
      K key, Function<? super K, ? extends CompletableFuture<? extends V>> loader);

  /**
   * Loads the key anew on the executor, and returns at once. This is {@link #refresh(Object,
   * Function, RefreshMode)} in the cache's {@link Latchkey#refreshMode}.
   */
  CompletableFuture<V> refresh(K key, Function<? super K, ? extends @Nullable V> loader);

  /**
   * Loads the key anew on the executor, and returns at once. A thread that waits for the refresh
   * before it has started may run the loader itself. If a load is running, all such calls share one
   * follow-up, with the first one's loader. A failure keeps the old value; a null result removes
   * the entry.
   *
   * @param mode whether readers get the current value meanwhile, or wait for the new one
   * @return a future of a value loaded after this call, or of the value of a write that beat it. It
   *     fails with the loader's exception, with {@link WaitTimeoutException} after {@link
   *     Latchkey#loadTimeout}, or with {@link RejectedExecutionException} if the executor refuses
   *     the refresh or too many are queued.
   */
  CompletableFuture<V> refresh(
      K key, Function<? super K, ? extends @Nullable V> loader, RefreshMode mode);

  /**
   * Starts a refresh on the executor, and returns at once. A failure keeps the old value, and is
   * logged.
   *
   * @return false, having done nothing, if the key is being loaded or refreshed, or too many
   *     refreshes are queued
   */
  boolean refreshIfIdle(K key, Function<? super K, ? extends @Nullable V> loader);

  /**
   * Stores the value, replacing any other. Waits for another thread's lock of the key, but never
   * for a load.
   *
   * @throws IllegalArgumentException if the weigher gives a negative weight
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default void put(K key, @NonNull V value) {
    put(key, value, Wait.forever());
  }

  /**
   * As {@link #put(Object, Object)}, giving up unchanged when {@code wait} ends.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  void put(K key, @NonNull V value, Wait wait);

  /**
   * Stores the entries one by one. Waits for other threads' locks of the keys, but never for a
   * load.
   *
   * @throws NullPointerException if any key or value is null; none is then stored
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default void putAll(Map<? extends K, ? extends @NonNull V> entries) {
    putAll(entries, Wait.forever());
  }

  /**
   * As {@link #putAll(Map)}, giving up when {@code wait} ends. The entries stored so far stay.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  void putAll(Map<? extends K, ? extends @NonNull V> entries, Wait wait);

  /**
   * Removes the key's value, and any remembered failure or absence. Waits for another thread's lock
   * of the key, but never for a load.
   *
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default void invalidate(K key) {
    invalidate(key, Wait.forever());
  }

  /**
   * As {@link #invalidate(Object)}, giving up unchanged when {@code wait} ends.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  void invalidate(K key, Wait wait);

  /**
   * Invalidates the keys in one step, apart from those that other threads have locked. It then
   * waits for those locks, but never for a load.
   *
   * @throws NullPointerException if any key is null; none is then invalidated
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default void invalidateAll(Iterable<? extends K> keys) {
    invalidateAll(keys, Wait.forever());
  }

  /**
   * As {@link #invalidateAll(Iterable)}, giving up when {@code wait} ends. The keys that were not
   * locked stay removed.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  void invalidateAll(Iterable<? extends K> keys, Wait wait);

  /**
   * Empties the cache in one step, waiting for no load or key lock. It also beats an {@link
   * #update} or a {@code compute} that is under way, whose result is dropped whole.
   *
   * <p>With statistics, a removal listener, a closer or an open snapshot, this thread visits every
   * entry. With a listener or a closer, other writers wait meanwhile.
   */
  void invalidateAll();

  /**
   * Invalidates every entry that {@link Latchkey#tags} gave this tag, and every load or update
   * under way whose result turns out to have it. That is one step, apart from entries that other
   * threads have locked. It then waits for those locks, but never for a load.
   *
   * @throws IllegalStateException if the cache was built without tags
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default void invalidateTag(String tag) {
    invalidateTag(tag, Wait.forever());
  }

  /**
   * As {@link #invalidateTag(String)}, giving up when {@code wait} ends. The entries that were not
   * locked stay removed.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  void invalidateTag(String tag, Wait wait);

  /**
   * Locks exactly this key, present or not, until the guard is closed on this thread. The lock is
   * reentrant. This waits for another holder, but not for a load that is running.
   *
   * <p>Other threads' writes and loads of the key then wait. Hits, eviction, expiry and {@link
   * #invalidateAll()} go on.
   *
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default Guard lock(K key) {
    return lock(key, Wait.forever());
  }

  /**
   * As {@link #lock(Object)}, giving up when {@code wait} ends.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  Guard lock(K key, Wait wait);

  /**
   * {@linkplain #lock Locks} all the keys, in an order that cannot deadlock with any other such
   * call. It waits for their other holders. If it throws, it holds nothing.
   *
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock, through a lock or load that this thread
   *     already has
   */
  default Guard lockAll(Collection<? extends K> keys) {
    return lockAll(keys, Wait.forever());
  }

  /**
   * As {@link #lockAll(Collection)}, giving up when {@code wait} ends.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  Guard lockAll(Collection<? extends K> keys, Wait wait);

  /**
   * Changes several keys, all or nothing. It waits for the keys' locks, but never for a load. Then
   * {@code change} runs once, on this thread, with a map of the keys that are present. If it
   * throws, so does this call, and nothing has changed.
   *
   * <p>The map throws {@link IllegalArgumentException} for any other key, and is unusable
   * afterwards. Snapshots and lock holders see the change whole; separate reads may see part of it.
   *
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default void update(Collection<? extends K> keys, Consumer<? super Map<K, @NonNull V>> change) {
    update(keys, change, Wait.forever());
  }

  /**
   * As {@link #update(Collection, Consumer)}, giving up unchanged when {@code wait} ends.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  void update(Collection<? extends K> keys, Consumer<? super Map<K, @NonNull V>> change, Wait wait);

  /**
   * Replaces the whole contents in one step. It waits for other threads' key locks, but never for a
   * load. A key in both the old and the new contents is never seen absent, unless it is evicted.
   *
   * @throws WaitInterruptedException if this thread is interrupted while it waits
   * @throws LoadCycleException if waiting would deadlock
   */
  default void replaceAll(Map<? extends K, ? extends @NonNull V> entries) {
    replaceAll(entries, Wait.forever());
  }

  /**
   * As {@link #replaceAll(Map)}, giving up unchanged when {@code wait} ends.
   *
   * @throws WaitTimeoutException if the time of {@code wait} runs out
   * @throws CancellationException if its token is cancelled
   */
  void replaceAll(Map<? extends K, ? extends @NonNull V> entries, Wait wait);

  /**
   * Returns the contents at this instant, at the same small cost whatever their size. A cache with
   * weak or soft references has to copy them. Waits for no load or key lock. Close the snapshot
   * when you are done with it.
   */
  Snapshot<K, @NonNull V> snapshot();

  /**
   * Returns a live view, with weakly consistent iterators. It never loads or waits for a load. Its
   * writes wait and throw as {@link #put(Object, Object)} does. Its {@code compute} family holds
   * the key's lock, and runs the function at most once, on this thread.
   *
   * <p>A conditional write that finds its key absent, such as {@code replace} or {@code
   * computeIfPresent}, invalidates the key. Loads that begin during a {@code removeIf} are not
   * stored; with a predicate on values or entries, neither are those under way.
   */
  ConcurrentMap<K, @NonNull V> asMap();

  /**
   * Returns the number of values held, including expired ones that are not yet removed. Never waits
   * for a load or a key lock.
   */
  long estimatedSize();

  /**
   * Returns a copy of the statistics so far; all zero without {@link Latchkey#recordStats()}. A
   * {@link StatsCounter} of your own is asked on this thread.
   */
  CacheStats stats();

  /**
   * Removes all that has expired or been garbage collected, however much that is. The work, and the
   * eviction listener, run on this thread. Waits for no load or key lock.
   */
  void cleanUp();

  /**
   * Returns the means to inspect and adjust this cache: its bound, lifetimes and refreshes, reads
   * that do not count as use, and the hooks for frameworks.
   */
  Policy<K, @NonNull V> policy();
}
