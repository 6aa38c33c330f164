package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.AsyncCacheLoader;
import dev.latchkey.Lease;
import dev.latchkey.LoadingCache;
import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.Futures;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.loading.Loader;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.lock.Wait;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/** A cache that passes its own loader to each call. */
public final class LocalLoadingCache<K, V> extends LocalCache<K, V> implements LoadingCache<K, V> {
  private final Loader<K> loader;
  private final OwnLoader<K> own;

  /** Keys that {@link #refreshAll} queues at once: a whole number of batches. */
  private final int refreshRound;

  public LocalLoadingCache(Settings<K, V> settings, AsyncCacheLoader<? super K, V> source) {
    super(settings);

    own = OwnLoader.of(source, settings, loads);
    loader = own.single();
    int batch = Math.max(1, settings.refreshBatch);
    refreshRound = Math.max(1, loads.refreshRound() / batch) * batch;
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
        ? await(getAllAsync(keys), deadline)
        : collect(keys, key -> get(key, deadline.remaining()));
  }

  /** Waits as any blocking call does, where {@code join} would ignore the limit and interrupts. */
  private Map<K, V> await(CompletableFuture<Map<K, V>> future, Deadline deadline) {
    Latch done = new Latch();
    var unused = future.whenComplete((values, failure) -> done.open());
    try {
      done.await(deadline.remaining(), () -> "the loads of getAll");
      return future.join();
    } catch (CompletionException e) {
      throw Failures.rethrow(Failures.unwrap(e));
    } finally {
      future.cancel(false);
    }
  }

  CompletableFuture<Map<K, V>> getAllAsync(Iterable<? extends K> keys) {
    Loader<Set<K>> bulk = own.bulk();
    if (bulk != null) {
      return loads.getAllAsync(Arguments.keys(keys), bulk, loader);
    }
    Map<K, CompletableFuture<V>> each = collect(keys, this::getAsync);
    CompletableFuture<Map<K, V>> all = Futures.allOf(each, entries.newMap());
    var unused =
        all.whenComplete((values, failure) -> each.values().forEach(one -> one.cancel(false)));
    return all;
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
    List<K> distinct = List.copyOf(entries.newSet(Arguments.<K>keys(keys)));
    Map<K, CompletableFuture<V>> futures = entries.newMap(); // Each round follows the last.
    CompletableFuture<Map<K, V>> all = new CompletableFuture<>();
    CompletableFuture<?> ended = completedFuture(futures);
    for (int from = 0; from < distinct.size(); from += refreshRound) {
      List<K> round = distinct.subList(from, Math.min(distinct.size(), from + refreshRound));
      ended =
          ended.thenCompose(
              unused -> all.isDone() ? completedFuture(false) : refreshRound(round, futures, all));
    }
    var unused =
        ended
            .thenApply(any -> collect(distinct, key -> requireNonNull(futures.get(key)).join()))
            .whenComplete((values, failure) -> Futures.settle(all, values, failure));
    return all;
  }

  /** Returns a future that completes normally once all these refreshes have ended, in any way. */
  private CompletableFuture<Boolean> refreshRound(
      List<K> keys, Map<K, CompletableFuture<V>> futures, CompletableFuture<?> all) {
    keys.forEach(
        key ->
            futures.put(
                key,
                loads.refresh(entries.hash(key), key, own.batchedReloader(), loads.defaultMode())));
    loads.flushRefreshes();
    List<CompletableFuture<V>> round = keys.stream().map(futures::get).toList();
    // A caller that leaves must leave each refresh, which goes on without it.
    var unused = all.whenComplete((values, failure) -> round.forEach(one -> one.cancel(false)));
    return CompletableFuture.allOf(round.toArray(CompletableFuture<?>[]::new))
        .handle((nothing, failure) -> true);
  }

  @Override
  public boolean refreshIfIdle(K key) {
    return loads.refreshIfIdle(entries.hash(key), key, own.reloader());
  }
}
