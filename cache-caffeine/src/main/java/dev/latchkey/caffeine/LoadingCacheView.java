package dev.latchkey.caffeine;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.LoadingCache;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache as Caffeine's {@link LoadingCache}. */
final class LoadingCacheView<K, V extends @Nullable Object> extends CacheView<K, V>
    implements LoadingCache<K, V> {
  private final dev.latchkey.LoadingCache<K, V> cache;
  private final Refreshable<K> refreshable;

  LoadingCacheView(dev.latchkey.LoadingCache<K, V> cache) {
    super(cache);
    this.cache = cache;
    this.refreshable = new Refreshable<>(cache.policy());
  }

  @Override
  public V get(K key, Function<? super K, ? extends V> loader) {
    requireNonNull(loader, "loader");
    V present = refreshable.contains(key) ? cache.get(key) : null;
    return present != null ? present : cache.get(key, loader);
  }

  @Override
  public Map<K, @NonNull V> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<? extends K>, ? extends Map<? extends K, ? extends @NonNull V>> loader) {
    requireNonNull(loader, "loader");
    Refreshable.Split<K> split = refreshable.split(keys);
    return split.refreshable().isEmpty()
        ? cache.getAll(split.others(), loader)
        : split.merge(cache.getAll(split.refreshable()), cache.getAll(split.others(), loader));
  }

  @Override
  public V get(K key) {
    return cache.get(key);
  }

  @Override
  public Map<K, @NonNull V> getAll(Iterable<? extends K> keys) {
    return cache.getAll(keys);
  }

  @Override
  public CompletableFuture<V> refresh(K key) {
    return cache.refresh(key);
  }

  @Override
  public CompletableFuture<Map<K, @NonNull V>> refreshAll(Iterable<? extends K> keys) {
    return cache.refreshAll(keys);
  }
}
