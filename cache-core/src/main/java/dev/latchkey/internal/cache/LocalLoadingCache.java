package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;

import dev.latchkey.AsyncCacheLoader;
import dev.latchkey.Lease;
import dev.latchkey.LoadingCache;
import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.loading.Loader;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Wait;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A cache that passes its own loader to each call. */
public final class LocalLoadingCache<K, V> extends LocalCache<K, V> implements LoadingCache<K, V> {
  private final Loader<K> loader;
  private final OwnLoader<K> own;

  public LocalLoadingCache(Settings<K, V> settings, AsyncCacheLoader<? super K, V> source) {
    super(settings);

    own = OwnLoader.of(source, settings, loads);
    loader = own.single();
    if (settings.refreshOnEveryRead) {
      loads.refreshOnEveryRead(own.batchedReloader());
    }
  }

  @Override
  public @Nullable V get(K key, Wait wait) {
    return get(key, loader.function(), loader, requireNonNull(wait, "wait"));
  }

  @Override
  public Lease<V> lease(K key, Wait wait) {
    return loads.lease(entries.hash(key), key, loader, Deadline.start(wait));
  }

  @Override
  public Map<K, V> getAll(Iterable<? extends K> keys, Wait wait) {
    Deadline deadline = Deadline.start(wait);
    Loader<Set<K>> bulk = own.bulk();
    if (bulk != null) {
      return loads.getAll(Arguments.keys(keys), bulk, loader, deadline);
    }
    return loader.async()
        ? loads.getEach(Arguments.keys(keys), loader, deadline)
        : collect(keys, key -> get(key, deadline.remaining()));
  }

  CompletableFuture<Map<K, V>> getAllAsync(Iterable<? extends K> keys) {
    Loader<Set<K>> bulk = own.bulk();
    if (bulk != null) {
      return loads.getAllAsync(Arguments.keys(keys), bulk, loader);
    }
    return loads.getEachAsync(Arguments.keys(keys), loader);
  }

  @Override
  public CompletableFuture<V> getAsync(K key) {
    return getAsync(key, loader);
  }

  @Override
  public CompletableFuture<V> refresh(K key) {
    return refresh(key, loads.defaultMode());
  }

  @Override
  public CompletableFuture<V> refresh(K key, RefreshMode mode) {
    return loads.refresh(entries.hash(key), key, own.reloader(), requireNonNull(mode, "mode"));
  }

  @Override
  public CompletableFuture<Map<K, V>> refreshAll(Iterable<? extends K> keys) {
    return loads.refreshAll(Arguments.keys(keys), own.batchedReloader());
  }

  @Override
  public boolean refreshIfIdle(K key) {
    return loads.refreshIfIdle(entries.hash(key), key, own.reloader());
  }
}
