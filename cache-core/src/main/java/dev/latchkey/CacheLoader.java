package dev.latchkey;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Loads the values of a {@link LoadingCache}. It runs under no lock and may use the cache. A
 * checked exception reaches callers inside a {@link java.util.concurrent.CompletionException}.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
@FunctionalInterface
public interface CacheLoader<K, V> {
  /** Returns the key's value, or null if it has none. */
  @Nullable V load(K key) throws Exception;

  /** Returns the values of those keys that have one. Override it if one bulk call is cheaper. */
  default Map<? extends K, ? extends V> loadAll(Set<? extends K> keys) throws Exception {
    Map<K, V> loaded = new LinkedHashMap<>();
    for (K key : keys) {
      V value = load(key);
      if (value != null) {
        loaded.put(key, value);
      }
    }
    return loaded;
  }

  /** Returns the new value of a key that is being refreshed, or null to remove the entry. */
  default @Nullable V reload(K key, V oldValue) throws Exception {
    return load(key);
  }
}
