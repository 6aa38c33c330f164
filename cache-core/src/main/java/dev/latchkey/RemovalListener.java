package dev.latchkey;

/**
 * Hears once of each value that leaves the cache, on the executor and under no lock. What it throws
 * is logged. Storing the very same instance again is not a removal, and nor is dropping a loaded
 * value that a write or a timeout kept from being stored.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
@FunctionalInterface
public interface RemovalListener<K, V> {
  /** Called after {@code value} has left. The key may have another value by now. */
  void onRemoval(K key, V value, RemovalCause cause);
}
