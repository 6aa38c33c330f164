package dev.latchkey.caffeine;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import com.github.benmanes.caffeine.cache.AsyncLoadingCache;
import com.github.benmanes.caffeine.cache.LoadingCache;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache as Caffeine's {@link AsyncLoadingCache}. */
final class AsyncLoadingCacheView<K, V extends @Nullable Object> extends AsyncCacheView<K, V>
    implements AsyncLoadingCache<K, V> {
  private final dev.latchkey.AsyncLoadingCache<K, V> cache;
  private final Refreshable<K> refreshable;

  AsyncLoadingCacheView(dev.latchkey.AsyncLoadingCache<K, V> cache) {
    super(cache);
    this.cache = cache;
    this.refreshable = new Refreshable<>(cache.synchronous().policy());
  }

  @Override
  public CompletableFuture<V> get(K key, Function<? super K, ? extends V> loader) {
    requireNonNull(loader, "loader");
    return read(key, () -> cache.get(key, loader));
  }

  @Override
  public CompletableFuture<V> get(
      K key,
      BiFunction<? super K, ? super Executor, ? extends CompletableFuture<? extends V>> loader) {
    requireNonNull(loader, "loader");
    return read(key, () -> cache.get(key, loader));
  }

  private CompletableFuture<V> read(K key, Supplier<CompletableFuture<V>> load) {
    return refreshable.contains(key)
        ? cache.get(key).thenCompose(value -> value != null ? completedFuture(value) : load.get())
        : load.get();
  }

  @Override
  public CompletableFuture<Map<K, @NonNull V>> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<? extends K>, ? extends Map<? extends K, ? extends @NonNull V>> loader) {
    requireNonNull(loader, "loader");
    return readAll(keys, others -> cache.getAll(others, loader));
  }

  @Override
  public CompletableFuture<Map<K, @NonNull V>> getAll(
      Iterable<? extends K> keys,
      BiFunction<
              ? super Set<? extends K>,
              ? super Executor,
              ? extends CompletableFuture<? extends Map<? extends K, ? extends @NonNull V>>>
          loader) {
    requireNonNull(loader, "loader");
    return readAll(keys, others -> cache.getAll(others, loader));
  }

  private CompletableFuture<Map<K, @NonNull V>> readAll(
      Iterable<? extends K> keys, Function<List<K>, CompletableFuture<Map<K, @NonNull V>>> load) {
    Refreshable.Split<K> split = refreshable.split(keys);
    if (split.refreshable().isEmpty()) {
      return load.apply(split.others());
    }
    var present = cache.getAll(split.refreshable()); // First, since a load may evict them.
    var loaded = load.apply(split.others());
    var all = present.thenCombine(loaded, split::merge);
    // A caller that gives up must leave the loads too.
    var unused = all.whenComplete((result, failure) -> loaded.cancel(false));
    return all;
  }

  @Override
  public CompletableFuture<V> get(K key) {
    return cache.get(key);
  }

  @Override
  public CompletableFuture<Map<K, @NonNull V>> getAll(Iterable<? extends K> keys) {
    return cache.getAll(keys);
  }

  @Override
  public LoadingCache<K, V> synchronous() {
    return CaffeineViews.of(cache.synchronous());
  }
}
