package dev.latchkey;

import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.Nullable;

/**
 * An {@link AsyncCache} with a loader of its own.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface AsyncLoadingCache<K, V extends @Nullable Object> extends AsyncCache<K, V> {
  /** Returns a future of the key's value, loading it if there is none. */
  CompletableFuture<V> get(K key);

  /** Returns a future of the keys' values: by the loader's bulk method, else one by one. */
  CompletableFuture<Map<K, @NonNull V>> getAll(Iterable<? extends K> keys);

  @Override
  LoadingCache<K, V> synchronous();
}
