package dev.latchkey.internal.cache;

import static dev.latchkey.internal.Futures.unchecked;
import static java.util.Objects.requireNonNull;

import dev.latchkey.AsyncCacheLoader;
import dev.latchkey.CacheLoader;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.loading.Loader;
import dev.latchkey.internal.loading.Loads;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Which of its loader's methods a cache calls for what. A method that returns a future is used
 * where the loader has one of its own: for refreshes always, and for loads in an async cache.
 * Otherwise the cache calls the blocking method itself, and so chooses the thread.
 *
 * @param single loads one key
 * @param reloader refreshes one key
 * @param batchedReloader as the reloader, but in bulk under {@code refreshInBatches}
 * @param bulk null without a real bulk method, where claiming all the keys at once would only hold
 *     others up
 */
record OwnLoader<K>(
    Loader<K> single,
    Loader<K> reloader,
    Loader<K> batchedReloader,
    @Nullable Loader<Set<K>> bulk) {

  @SuppressWarnings("FutureReturnValueIgnored") // A job follows the future of each loader.
  static <K, V> OwnLoader<K> of(
      AsyncCacheLoader<? super K, V> source, Settings<K, V> settings, Loads<K, V> loads) {

    CacheLoader<? super K, V> blocking =
        source instanceof CacheLoader<? super K, V> loader ? loader : null;
    Loader<Set<K>> loadAll =
        blocking != null && Overrides.loadAll(source)
            ? Loader.of(keys -> unchecked(() -> blocking.loadAll(keys)), false)
            : null;
    Loader<Set<K>> asyncLoadAll =
        Overrides.asyncLoadAll(source)
            ? async(keys -> unchecked(() -> source.asyncLoadAll(keys, loads.executor())))
            : loadAll;

    Loader<K> loader;
    Loader<K> reloader;
    if (source instanceof BulkOnly) {
      loader = loads.through(requireNonNull(asyncLoadAll));
      reloader = loader;
    } else {
      loader =
          blocking == null || (settings.async && Overrides.asyncLoad(source))
              ? async(key -> unchecked(() -> source.asyncLoad(key, loads.executor())))
              : Loader.of(key -> unchecked(() -> blocking.load(key)), false);
      reloader =
          blocking == null || Overrides.asyncLoad(source) || Overrides.asyncReload(source)
              ? Loader.<K, V>reloading(
                  (key, old) -> asyncReload(source, key, old, loads.executor()), true)
              : Loader.<K, V>reloading((key, old) -> reload(blocking, key, old), false);
    }
    Loader<K> batched = reloader.with(null, settings.refreshBatch > 0 ? asyncLoadAll : null);
    Loader<K> single = loader.with(batched, null);
    return new OwnLoader<>(single, reloader, batched, settings.async ? asyncLoadAll : loadAll);
  }

  private static <T> Loader<T> async(Function<T, CompletableFuture<?>> function) {
    return Loader.of(function, true);
  }

  private static <K, V> @Nullable V reload(CacheLoader<K, V> source, K key, @Nullable V old) {
    return unchecked(() -> old == null ? source.load(key) : source.reload(key, old));
  }

  private static <K, V> CompletableFuture<?> asyncReload(
      AsyncCacheLoader<K, V> source, K key, @Nullable V old, Executor executor) {
    return unchecked(
        () ->
            old == null ? source.asyncLoad(key, executor) : source.asyncReload(key, old, executor));
  }
}
