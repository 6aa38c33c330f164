package dev.latchkey.spring;

import java.util.HashSet;
import java.util.Set;

/**
 * The keys of one cache under which everyone can see a transaction's results before it commits.
 * Only the transaction's thread uses this.
 */
final class ExposedKeys {
  /** Bounds the memory of a batch job's transaction. Beyond it, the whole cache is suspect. */
  static final int MOST_KEYS = 10_000;

  private final SpringCache cache;
  private final Set<Object> keys = new HashSet<>();

  ExposedKeys(SpringCache cache) {
    this.cache = cache;
  }

  void add(Object key) {
    if (keys.size() <= MOST_KEYS) {
      keys.add(key);
    }
  }

  /** The rows behind the results may be undone. This also beats a result that has yet to come. */
  void evict() {
    if (keys.size() > MOST_KEYS) {
      cache.clearNow();
    } else {
      keys.forEach(key -> cache.writeNow(key, null));
    }
    keys.clear();
  }
}
