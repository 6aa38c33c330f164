package dev.latchkey.internal.policy;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A first-in, first-out queue of nodes, in a circular array that follows its size. */
final class Ring<K, V> {
  private static final int MIN_SLOTS = 8;

  private @Nullable Node<K, V>[] slots = newSlots(MIN_SLOTS);
  private int head;
  private int size;

  int size() {
    return size;
  }

  void addLast(Node<K, V> node) {
    if (size == slots.length) {
      resize();
    }
    slots[index(size++)] = node;
  }

  Node<K, V> removeFirst() {
    Node<K, V> node = requireNonNull(slots[head]);
    slots[head] = null;
    head = index(1);
    size--;
    if (size < slots.length / 2 - MIN_SLOTS) {
      resize();
    }
    return node;
  }

  void forEach(Consumer<Node<K, V>> action) {
    for (int i = 0; i < size; i++) {
      Node<K, V> node = requireNonNull(slots[index(i)]);
      if (node.isLive()) {
        action.accept(node);
      }
    }
  }

  void dropDead() {
    for (int i = size; i > 0; i--) {
      Node<K, V> node = removeFirst();
      if (node.isLive()) {
        addLast(node);
      }
    }
  }

  private int index(int offset) {
    int index = head + offset;
    return index < slots.length ? index : index - slots.length;
  }

  private void resize() {
    @Nullable Node<K, V>[] resized = newSlots(size + size / 4 + MIN_SLOTS);
    for (int i = 0; i < size; i++) {
      resized[i] = slots[index(i)];
    }
    slots = resized;
    head = 0;
  }

  @SuppressWarnings("unchecked") // The array never leaves this class.
  private static <K, V> @Nullable Node<K, V>[] newSlots(int length) {
    return (Node<K, V>[]) new Node<?, ?>[length];
  }
}
