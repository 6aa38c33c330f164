package dev.latchkey.caffeine;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Policy;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Finds the keys that a read might refresh, so that a view can read them with the cache's own
 * loader. Caffeine never calls the function of {@code get} for a key that is present, and libraries
 * rely on that: Spring's {@code putIfAbsent} is such a call.
 */
final class Refreshable<K> {
  private final Policy<K, ?> policy;
  private final boolean refreshes;

  Refreshable(Policy<K, ?> policy) {
    this.policy = policy;
    this.refreshes = policy.refreshesByAge();
  }

  /** Any present key counts, since it can fall due at any moment. */
  boolean contains(K key) {
    return refreshes && policy.getIfPresentQuietly(key) != null;
  }

  Split<K> split(Iterable<? extends K> keys) {
    Split<K> split = new Split<>(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
    for (K key : keys) {
      split.all.add(requireNonNull(key, "key"));
      (contains(key) ? split.refreshable : split.others).add(key);
    }
    return split;
  }

  /** The keys of a bulk read, in their order. */
  record Split<K>(List<K> all, List<K> refreshable, List<K> others) {
    /** Returns the results for the two kinds of key as one. */
    <V> Map<K, V> merge(Map<K, V> some, Map<K, V> rest) {
      Map<K, V> merged = new LinkedHashMap<>();
      for (K key : all) {
        V value = some.containsKey(key) ? some.get(key) : rest.get(key);
        if (value != null) {
          merged.put(key, value);
        }
      }
      return Collections.unmodifiableMap(merged);
    }
  }
}
