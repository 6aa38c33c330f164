package dev.latchkey.internal.eviction;

import dev.latchkey.internal.entry.Node;

/**
 * The queue in which every new entry starts, and stays for as long as it keeps being hit. Unless
 * asked for it, it gives up the newest node last, so that a key just written can be read.
 */
final class Window<K, V> extends NodeQueue<K, V> {
  /** The most nodes that one removal sends round again, which bounds its work. */
  private static final int MAX_SECOND_CHANCES = 8;

  private final Scores scores;

  /** The index of the node added last; negative if that is gone. */
  private int newest = -1;

  // Counted here because every miss writes this object's cache line anyway.
  private long arrivals;

  Window(Scores scores) {
    this.scores = scores;
  }

  /** Returns whether this many nodes have been added since it last returned true. */
  boolean takeArrivals(int count) {
    if (arrivals < count) {
      return false;
    }
    arrivals = 0;
    return true;
  }

  /** Returns the weight of the node added last, or 0 if that is no longer at the back. */
  int newestWeight() {
    return newest >= 0 && newest == size() - 1 ? get(newest).weight() : 0;
  }

  /** Removes the node of which {@link #newestWeight} has just spoken. */
  Node<K, V> removeNewest() {
    newest = -1;
    return removeLast();
  }

  void add(Node<K, V> node) {
    addLast(node);
    newest = size() - 1;
    arrivals++;
  }

  /** Removes the oldest node, live or dead. The window must not be empty. */
  Node<K, V> removeOldest() {
    if (newest == 0 && size() > 1) {
      rotate();
    }
    newest = Math.max(-1, newest - 1);
    return removeFirst();
  }

  /** Like {@link #removeOldest}, but first sends nodes that were hit round again. */
  Node<K, V> removeIdle() {
    for (int i = 0; i < MAX_SECOND_CHANCES && size() > 2; i++) {
      Node<K, V> node = get(0);
      if (newest != 0) {
        if (node.hits() == 0 || !node.isLive()) {
          break;
        }
        // Hits so close together are one burst, and say no more of the future than one does.
        scores.set(node, Scores.plus(scores.of(node), 1));
      }
      rotate();
    }
    return removeOldest();
  }

  /** Drops the oldest node and returns true if it is dead; otherwise sends it round again. */
  boolean dropIfDead() {
    if (get(0).isLive()) {
      rotate();
      return false;
    }
    newest = Math.max(-1, newest - 1);
    removeFirst();
    return true;
  }

  private void rotate() {
    addLast(get(0));
    removeFirst();
    newest = newest == 0 ? size() - 1 : Math.max(-1, newest - 1);
  }
}
