package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;

import dev.latchkey.AsyncCache;
import dev.latchkey.Cache;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.loading.Loader;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.Executor;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A cache as an {@link AsyncCache}. It holds no entries and no futures of its own. */
public class AsyncView<K, V> implements AsyncCache<K, V> {
  private final LocalCache<K, V> cache;
  private final FutureMap<K, V> map;

  public AsyncView(Settings<K, V> settings) {
    this(new LocalCache<>(settings));
  }

  AsyncView(LocalCache<K, V> cache) {
    this.cache = cache;
    this.map = new FutureMap<>(cache);
  }

  @Override
  public final @Nullable CompletableFuture<V> getIfPresent(K key) {
    return map.lookUp(key);
  }

  @Override
  public final CompletableFuture<V> get(K key, Function<? super K, ? extends @Nullable V> loader) {
    return cache.getAsync(key, Loader.of(requireNonNull(loader, "loader"), false));
  }

  @Override
  public final CompletableFuture<V> get(
      K key,
      BiFunction<? super K, ? super Executor, ? extends CompletableFuture<? extends V>> loader) {
    requireNonNull(loader, "loader");
    return cache.getAsync(key, wanted -> loader.apply(wanted, cache.loads.executor()));
  }

  @Override
  public final CompletableFuture<Map<K, V>> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends V>> loader) {
    return getAll(keys, Loader.of(requireNonNull(loader, "loader"), false));
  }

  @Override
  public final CompletableFuture<Map<K, V>> getAll(
      Iterable<? extends K> keys,
      BiFunction<
              ? super Set<K>,
              ? super Executor,
              ? extends CompletableFuture<? extends Map<? extends K, ? extends V>>>
          loader) {
    return getAll(keys, this.<Set<K>>withExecutor(loader));
  }

  private CompletableFuture<Map<K, V>> getAll(Iterable<? extends K> keys, Loader<Set<K>> bulk) {
    return cache.loads.getAllAsync(Arguments.keys(keys), bulk, cache.loads.through(bulk));
  }

  private <T> Loader<T> withExecutor(BiFunction<? super T, ? super Executor, ?> loader) {
    requireNonNull(loader, "loader");
    return Loader.of(wanted -> loader.apply(wanted, cache.loads.executor()), true);
  }

  @Override
  public final void put(K key, CompletableFuture<? extends V> future) {
    map.store(key, requireNonNull(future, "future"));
  }

  @Override
  public final ConcurrentMap<K, CompletableFuture<V>> asMap() {
    return map;
  }

  @Override
  public Cache<K, V> synchronous() {
    return cache;
  }
}
