package dev.latchkey;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Arguments;

/**
 * Gives an entry its share of {@link Latchkey#maximumWeight}, each time it is written. It runs on
 * the thread that stores the value; if it throws, so does that write or load.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
@FunctionalInterface
public interface Weigher<K, V> {
  /** Returns the weight, which must not be negative. An entry of weight zero is never evicted. */
  int weigh(K key, V value);

  /** Returns a weigher that gives every entry the weight 1. */
  static <K, V> Weigher<K, V> singletonWeigher() {
    return (key, value) -> 1;
  }

  /**
   * Returns a weigher that throws {@link IllegalArgumentException} if {@code weigher} gives a
   * negative weight. A cache makes this check itself.
   */
  static <K, V> Weigher<K, V> boundedWeigher(Weigher<K, V> weigher) {
    requireNonNull(weigher, "weigher");
    return (key, value) -> {
      int weight = weigher.weigh(key, value);
      Arguments.notNegative(weight, "weight");
      return weight;
    };
  }
}
