package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Node;
import org.jspecify.annotations.Nullable;

/** A node that has been linked, and that its writer has yet to give to the eviction policy. */
final class Arrival<K, V> {
  final int weight;
  private @Nullable Node<K, V> node;
  @Nullable Arrival<K, V> next;

  Arrival(Node<K, V> node, int weight) {
    this.node = node;
    this.weight = weight;
  }

  /** Returns the node of an arrival, if there is one and that has not been taken before. */
  static <K, V> @Nullable Node<K, V> take(@Nullable Arrival<K, V> arrival) {
    if (arrival == null) {
      return null;
    }
    Node<K, V> taken = arrival.node;
    arrival.node = null;
    return taken;
  }

  /** Returns one list of two, in the time that it takes to walk the first. */
  static <K, V> @Nullable Arrival<K, V> join(
      @Nullable Arrival<K, V> first, @Nullable Arrival<K, V> second) {
    if (first == null || second == null) {
      return first == null ? second : first;
    }
    Arrival<K, V> last = first;
    while (last.next != null) {
      last = last.next;
    }
    last.next = second;
    return first;
  }
}
