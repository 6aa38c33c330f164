package dev.latchkey;

import java.util.Map;

/**
 * A cache's contents at one instant: an immutable, thread-safe map. Its entries do not expire, and
 * reading them does not count as use of the cache.
 *
 * <p>While it is open, writers keep for it each value that they overwrite or remove. Closing it
 * frees those at once; otherwise the garbage collector does.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface Snapshot<K, V> extends Map<K, V>, AutoCloseable {
  /** Closes the snapshot, if it is open. Any later read throws {@link IllegalStateException}. */
  @Override
  void close();
}
