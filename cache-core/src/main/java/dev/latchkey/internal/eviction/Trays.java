package dev.latchkey.internal.eviction;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.policy.Shard;
import java.util.concurrent.locks.Lock;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Lets the writers of a large, full cache consult the policy once in {@link #SIZE} inserts.
 *
 * <p>Each stripe has a tray of victims, chosen ahead from the lane that holds just its keys. They
 * stay in the cache until needed. An insert swaps its node for one, under the stripe's lock that it
 * holds anyway; when the tray has only arrivals left, the lane swaps them all for new victims. The
 * lane's cache lines thus change cores once a tray, and its loads from memory overlap.
 *
 * <p>Trays are used only while they hold under 1% of the maximum, and are emptied whenever that
 * changes. So a writer who finds every lane empty has no reason to look here.
 */
public final class Trays<K, V> {
  /** With its header, a tray's array fills about one cache line. */
  private static final int SIZE = 12;

  private final Lock[] stripes;
  private final Lanes<K, V> lanes;

  /**
   * Each tray has arrivals, then victims; null if it is not in use. Guarded by its stripe. A new
   * array for each round stays young, where storing into it needs no write barrier.
   */
  private final @Nullable Tray<K, V>[] trays;

  private static final class Tray<K, V> {
    final Node<K, V>[] nodes;
    int arrivals;

    Tray(Node<K, V>[] nodes) {
      this.nodes = nodes;
    }
  }

  @SuppressWarnings("unchecked")
  public Trays(Lock[] stripes, Lanes<K, V> lanes) {
    this.stripes = stripes;
    this.lanes = lanes;
    this.trays = (Tray<K, V>[]) new Tray<?, ?>[stripes.length];
  }

  /** Returns whether trays serve a cache with this maximum: one with a lane for each stripe. */
  public boolean suit(long maximum) {
    return maximum >= (long) trays.length * Shard.MIN_ENTRIES;
  }

  /**
   * Returns the next victim of a hash's stripe, which may be dead, or null if its lane can spare
   * none. Needs the stripe's lock, and a maximum that trays {@link #suit}.
   */
  public @Nullable Node<K, V> peek(int hash, long maximum) {
    int index = hash & (trays.length - 1);
    Tray<K, V> tray = trays[index];
    if (tray == null || tray.arrivals == SIZE) {
      Node<K, V>[] arrivals = tray == null ? null : tray.nodes;
      Node<K, V>[] victims = lanes.exchangeAll(index, arrivals, SIZE, maximum);
      tray = victims == null ? null : new Tray<>(victims);
      trays[index] = tray;
    }
    return tray == null ? null : tray.nodes[tray.arrivals];
  }

  /**
   * Puts a node in the place of the victim that {@link #peek} returned in this hold of the lock.
   */
  public void swap(Node<K, V> arrival) {
    Tray<K, V> tray = requireNonNull(trays[arrival.hash & (trays.length - 1)]);
    tray.nodes[tray.arrivals++] = arrival;
  }

  /** Gives all nodes back to the lanes. Needs every stripe's lock. */
  public void empty() {
    for (int i = 0; i < trays.length; i++) {
      forEach(i, lanes::add);
      trays[i] = null;
    }
  }

  /** Visits the live nodes. The visitor runs under a lock. */
  public void forEach(Consumer<Node<K, V>> visitor) {
    for (int i = 0; i < trays.length; i++) {
      stripes[i].lock();
      try {
        forEach(i, visitor);
      } finally {
        stripes[i].unlock();
      }
    }
  }

  private void forEach(int index, Consumer<Node<K, V>> visitor) {
    Tray<K, V> tray = trays[index];
    for (int i = 0; tray != null && i < SIZE; i++) {
      if (tray.nodes[i].isLive()) {
        visitor.accept(tray.nodes[i]);
      }
    }
  }
}
