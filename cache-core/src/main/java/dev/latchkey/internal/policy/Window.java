package dev.latchkey.internal.policy;

import dev.latchkey.internal.entry.Node;

/**
 * The queue in which every new entry starts, and stays for as long as it keeps being hit. It never
 * gives up the newest node while it has another, so that a key just written can be read.
 */
final class Window<K, V> extends Slots<K, V> {
  /** The most nodes that one removal sends round again, which bounds its work. */
  private static final int MAX_SECOND_CHANCES = 8;

  private final Scores scores;

  /** The index of the node added last; negative if that is gone. */
  private int newest = -1;

  // Counted here because every miss writes this object's cache line anyway. It may overflow.
  private int arrivals;

  Window(Scores scores) {
    this.scores = scores;
  }

  int arrivals() {
    return arrivals;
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
    newest--;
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
  boolean sweep() {
    if (get(0).isLive()) {
      rotate();
      return false;
    }
    newest--;
    removeFirst();
    return true;
  }

  private void rotate() {
    addLast(get(0));
    removeFirst();
    newest = newest == 0 ? size() - 1 : Math.max(-1, newest - 1);
  }
}
