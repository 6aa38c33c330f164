package dev.latchkey;

/**
 * Gives an entry its share of {@link Latchkey#maximumWeight}, each time it is written.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
@FunctionalInterface
public interface Weigher<K, V> {
  /** Returns the weight, which must not be negative. An entry of weight zero is never evicted. */
  int weigh(K key, V value);
}
