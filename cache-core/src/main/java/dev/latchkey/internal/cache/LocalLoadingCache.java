package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.CacheLoader;
import dev.latchkey.Lease;
import dev.latchkey.LoadingCache;
import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Futures;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.loading.Loader;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Wait;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A cache that passes its own loader to each call. */
public final class LocalLoadingCache<K, V> extends LocalCache<K, V> implements LoadingCache<K, V> {
  /** Keys that {@link #refreshAll} queues at once: half of what the queue of refreshes holds. */
  private static final int REFRESH_ROUND = 8_192;

  private final Loader<K> loader;
  private final Loader<K> reloader;

  /** As the reloader, but through the bulk loader under {@code refreshInBatches}. */
  private final Loader<K> batchedReloader;

  /**
   * Null without a real bulk call, where claiming all the keys at once would only hold others up.
   */
  private final @Nullable Loader<Set<K>> bulkLoader;

  private final int refreshRound;

  public LocalLoadingCache(Settings<K, V> settings, CacheLoader<? super K, V> source) {
    super(settings);
    Function<K, @Nullable V> reload =
        key -> {
          V old = reads.peek(key);
          return Futures.unchecked(() -> old == null ? source.load(key) : source.reload(key, old));
        };
    bulkLoader =
        Overrides.loadAll(source)
            ? Loader.<Set<K>>of(keys -> Futures.unchecked(() -> source.loadAll(keys)), false)
            : null;
    reloader = Loader.of(reload, false);
    batchedReloader =
        new Loader<>(reload, false, null, settings.refreshBatch > 0 ? bulkLoader : null);
    loader =
        new Loader<K>(
            key -> Futures.unchecked(() -> source.load(key)), false, batchedReloader, null);
    int batch = Math.max(1, settings.refreshBatch);
    refreshRound = Math.max(1, REFRESH_ROUND / batch) * batch;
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
    return bulkLoader != null
        ? loads.getAll(Arguments.keys(keys), bulkLoader, loader, deadline)
        : collect(keys, key -> get(key, deadline.remaining()));
  }

  @Override
  public CompletableFuture<V> getAsync(K key) {
    return loads.getAsync(entries.hash(key), key, loader);
  }

  @Override
  public CompletableFuture<V> refresh(K key) {
    return refresh(key, loads.defaultMode());
  }

  @Override
  public CompletableFuture<V> refresh(K key, RefreshMode mode) {
    return loads.refresh(entries.hash(key), key, reloader, requireNonNull(mode, "mode"));
  }

  @Override
  public CompletableFuture<Map<K, V>> refreshAll(Iterable<? extends K> keys) {
    List<K> distinct = List.copyOf(new LinkedHashSet<>(Arguments.<K>keys(keys)));
    Map<K, CompletableFuture<V>> futures = new HashMap<>(); // Each stage follows the one before.
    CompletableFuture<?> ended = completedFuture(futures);
    for (int from = 0; from < distinct.size(); from += refreshRound) {
      List<K> round = distinct.subList(from, Math.min(distinct.size(), from + refreshRound));
      ended = ended.thenCompose(unused -> refreshRound(round, futures));
    }
    return ended.thenApply(
        unused -> collect(distinct, key -> requireNonNull(futures.get(key)).join()));
  }

  /** Returns a future that completes normally once all these refreshes have ended, in any way. */
  private CompletableFuture<Boolean> refreshRound(
      List<K> keys, Map<K, CompletableFuture<V>> futures) {
    keys.forEach(
        key ->
            futures.put(
                key, loads.refresh(entries.hash(key), key, batchedReloader, loads.defaultMode())));
    loads.flushRefreshes();
    return CompletableFuture.allOf(
            keys.stream().map(futures::get).toArray(CompletableFuture<?>[]::new))
        .handle((unused, failure) -> true);
  }

  @Override
  public boolean refreshIfIdle(K key) {
    return loads.refreshIfIdle(entries.hash(key), key, reloader);
  }
}
