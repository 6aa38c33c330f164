package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;

import dev.latchkey.CacheLoader;
import dev.latchkey.LoadingCache;
import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.loading.BulkLoad;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Wait;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A cache that passes its own loader to each call. */
public final class LocalLoadingCache<K, V> extends LocalCache<K, V> implements LoadingCache<K, V> {
  /** Keys that {@link #refreshAll} queues at once: half of what the queue of refreshes holds. */
  private static final int REFRESH_BATCH = 8_192;

  private final CacheLoader<? super K, V> source;
  private final Function<K, @Nullable V> loader;
  private final Function<K, @Nullable V> reloader;
  private final boolean loadsInBulk;

  public LocalLoadingCache(Settings<K, V> settings, CacheLoader<? super K, V> source) {
    super(settings);
    this.source = source;
    this.loader = key -> unchecked(() -> source.load(key));
    this.reloader =
        key -> {
          V old = store.reader.peek(key);
          return unchecked(() -> old == null ? source.load(key) : source.reload(key, old));
        };
    this.loadsInBulk = overridesLoadAll(source);
  }

  /** Without a real bulk call, claiming all the keys at once would only hold other callers up. */
  private static boolean overridesLoadAll(CacheLoader<?, ?> source) {
    try {
      return source.getClass().getMethod("loadAll", Set.class).getDeclaringClass()
          != CacheLoader.class;
    } catch (NoSuchMethodException | SecurityException e) {
      return true; // Reflection is restricted; the default loadAll gives the same result.
    }
  }

  private static <T extends @Nullable Object> T unchecked(Callable<T> call) {
    try {
      return call.call();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw Failures.rethrow(e);
    } catch (Exception e) {
      throw Failures.rethrow(e);
    }
  }

  @Override
  public @Nullable V get(K key, Wait wait) {
    return get(key, loader, reloader, requireNonNull(wait, "wait"));
  }

  @Override
  public Map<K, V> getAll(Iterable<? extends K> keys, Wait wait) {
    Deadline deadline = start(wait);
    if (loadsInBulk) {
      return new BulkLoad<>(loads, this::loadAll, deadline).get(Arguments.keys(keys), reloader);
    }
    return collect(keys, key -> get(key, deadline.remaining()));
  }

  @SuppressWarnings("unchecked") // As in Caffeine, a loader is trusted to return keys of type K.
  private Map<K, V> loadAll(Set<K> keys) {
    return (Map<K, V>) unchecked(() -> source.loadAll(keys));
  }

  @Override
  public CompletableFuture<V> getAsync(K key) {
    return loads.getAsync(Hashing.of(key), key, loader, reloader, false);
  }

  @Override
  public CompletableFuture<V> refresh(K key) {
    return refresh(key, reloader);
  }

  @Override
  public CompletableFuture<V> refresh(K key, RefreshMode mode) {
    return refresh(key, reloader, mode);
  }

  @Override
  public CompletableFuture<Map<K, V>> refreshAll(Iterable<? extends K> keys) {
    List<K> distinct = List.copyOf(new LinkedHashSet<>(Arguments.<K>keys(keys)));
    Map<K, CompletableFuture<V>> futures = new HashMap<>(); // Each stage follows the one before.
    CompletableFuture<?> ended = CompletableFuture.completedFuture(futures);
    for (int from = 0; from < distinct.size(); from += REFRESH_BATCH) {
      List<K> batch = distinct.subList(from, Math.min(distinct.size(), from + REFRESH_BATCH));
      ended = ended.thenCompose(unused -> refreshBatch(batch, futures));
    }
    return ended.thenApply(
        unused -> collect(distinct, key -> requireNonNull(futures.get(key)).join()));
  }

  /** Returns a future that completes normally once all these refreshes have ended, in any way. */
  private CompletableFuture<Boolean> refreshBatch(
      List<K> keys, Map<K, CompletableFuture<V>> futures) {
    keys.forEach(key -> futures.put(key, refresh(key)));
    return CompletableFuture.allOf(
            keys.stream().map(futures::get).toArray(CompletableFuture<?>[]::new))
        .handle((unused, failure) -> true);
  }

  @Override
  public boolean refreshIfIdle(K key) {
    return refreshIfIdle(key, reloader);
  }
}
