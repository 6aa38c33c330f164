package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.eviction.EvictionPolicy;
import org.jspecify.annotations.Nullable;

/**
 * What writers have for the eviction policy, and the victims that it has chosen for them in
 * advance. Every method needs this lock, and {@link #trade} and {@link #empty} the policy's too.
 */
final class PolicyBuffer<K, V> extends BriefLock {
  static final int CAPACITY = 16;

  /** Where each part of {@link #nodes} begins. The victims come first. */
  private static final int ARRIVALS = CAPACITY;

  private static final int REMOVALS = 2 * CAPACITY;

  @SuppressWarnings("unchecked") // An empty array holds no node of another type.
  private final @Nullable Node<K, V>[] nodes = (Node<K, V>[]) new Node<?, ?>[3 * CAPACITY];

  /** The victims are a ring. */
  private int firstVictim;

  private int victims;
  private int arrivals;
  private int removals;

  /** Whether a writer has needed a victim since the last trade. */
  private boolean evicting;

  @SuppressWarnings({"UnusedVariable", "MultiVariableDeclaration"}) // They keep buffers apart.
  private long pad0, pad1, pad2, pad3, pad4, pad5, pad6, pad7;

  void addArrival(Node<K, V> node) {
    nodes[ARRIVALS + arrivals++] = node;
  }

  int arrivals() {
    return arrivals;
  }

  void addRemoval(Node<K, V> node) {
    nodes[REMOVALS + removals++] = node;
  }

  /** Returns whether it must trade before it is given another node. */
  boolean isFull(int batch) {
    return arrivals >= batch || removals >= batch;
  }

  /** Notes that a victim is wanted, and returns whether there is one. */
  boolean askForVictim() {
    evicting = true;
    return victims > 0;
  }

  @Nullable Node<K, V> takeVictim() {
    if (victims == 0) {
      return null;
    }
    victims--;
    return take(firstVictim++ & (CAPACITY - 1));
  }

  /**
   * Hands over its arrivals and removals, and if victims are in demand fills up with them. Each
   * arrival is followed by an eviction, as it would be without a buffer.
   */
  void trade(EvictionPolicy<K, V> policy, int batch) {
    int wanted = evicting ? batch : 0;
    evicting = false;
    int added = 0;
    try {
      for (int i = 0; i < removals; i++) {
        policy.noteRemoval(take(REMOVALS + i));
      }
      removals = 0;
      while (added < arrivals) {
        policy.add(take(ARRIVALS + added++));
        stock(policy, wanted);
      }
      while (stock(policy, wanted)) {}
    } finally {
      while (added < arrivals) { // An eviction has run out of memory.
        policy.add(take(ARRIVALS + added++));
      }
      arrivals = 0;
    }
  }

  private boolean stock(EvictionPolicy<K, V> policy, int wanted) {
    Node<K, V> victim = victims < wanted ? policy.evict() : null;
    if (victim != null) {
      nodes[(firstVictim + victims++) & (CAPACITY - 1)] = victim;
    }
    return victim != null;
  }

  /** Gives the policy all that it holds. */
  void empty(EvictionPolicy<K, V> policy) {
    trade(policy, 0);
    for (Node<K, V> victim; (victim = takeVictim()) != null; ) {
      policy.putBack(victim);
    }
  }

  private Node<K, V> take(int index) {
    Node<K, V> node = requireNonNull(nodes[index]);
    nodes[index] = null;
    return node;
  }
}
