package dev.latchkey.internal.eviction;

/**
 * Counts the nodes that have been killed but still take a slot, and clears them out in passes, a
 * few at each removal. A node does not know its slot, so it cannot be taken out at once.
 */
final class DeadNodes {
  /** A pass starts when one node in this many is dead. */
  private static final int TOLERANCE = 8;

  /** Nodes looked at for each removal, so that few more can die while a pass lasts. */
  private static final int STEPS = 16;

  private final Window<?, ?> window;
  private final MainArea<?, ?> main;
  private int count;
  private int windowLeft;
  private int mainLeft;

  DeadNodes(Window<?, ?> window, MainArea<?, ?> main) {
    this.window = window;
    this.main = main;
  }

  int count() {
    return count;
  }

  /** Notes that a dead node has been let go. */
  void noteDropped() {
    count--;
  }

  /** Notes that a node has died, and does this removal's part of a pass if one is due. */
  void noteDeath() {
    count++;
    if (windowLeft == 0 && mainLeft == 0) {
      if (count <= (window.size() + main.size()) / TOLERANCE) {
        return;
      }
      windowLeft = window.size();
      mainLeft = main.size();
    }
    // Evictions may have shortened either meanwhile.
    windowLeft = Math.min(windowLeft, window.size());
    mainLeft = Math.min(mainLeft, main.size());
    for (int step = 0; step < STEPS; step++) {
      if (windowLeft > 0) {
        windowLeft--;
        count -= window.dropIfDead() ? 1 : 0;
      } else if (mainLeft > 0 && !main.get(--mainLeft).isLive()) {
        // Downwards, so the node that fills the gap has been looked at already.
        main.remove(mainLeft);
        count--;
      }
    }
  }
}
