package dev.latchkey;

import org.jspecify.annotations.NullUnmarked;

/**
 * Hears once of each value that leaves the cache; see {@link Latchkey#removalListener} and {@link
 * Latchkey#evictionListener}. What it throws is logged. Storing the very same instance again is not
 * a removal.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
@FunctionalInterface
public interface RemovalListener<K, V> {
  /**
   * Called after {@code value} has left. The key or the value is null only if it was weak or soft
   * and the garbage collector has taken it.
   */
  @NullUnmarked // Never null in most caches, so both ways of declaring the parameters are right.
  void onRemoval(K key, V value, RemovalCause cause);
}
