package dev.latchkey.internal.policy;

/**
 * Counts a shard's dead nodes and clears them out, a few at each removal.
 *
 * <p>The count is an estimate. A node can die just after it was chosen as a victim, and is then
 * reported though it has left. So each pass takes over the deaths reported before it, and writes
 * off those it did not find: errors do not add up.
 */
final class DeadNodes {
  /** A pass starts when one node in this many is dead. */
  private static final int TOLERANCE = 8;

  /** Nodes looked at for each removal, so that few more can die while a pass lasts. */
  private static final int STEPS = 16;

  private final Window<?, ?> window;
  private final MainArea<?, ?> main;
  private int deadBeforePass;
  private int deadSincePass;
  private int windowLeft;
  private int mainLeft;

  DeadNodes(Window<?, ?> window, MainArea<?, ?> main) {
    this.window = window;
    this.main = main;
  }

  /** Returns about the number of dead nodes that the window and the main area hold. */
  int count() {
    return deadBeforePass + deadSincePass;
  }

  /** Notes that a dead node has been let go. */
  void noteDropped() {
    if (deadBeforePass > 0) {
      deadBeforePass--;
    } else if (deadSincePass > 0) {
      deadSincePass--;
    }
  }

  /** Notes that a node has died, and does this removal's part of a pass if one is due. */
  void noteDeath() {
    deadSincePass++;
    if (windowLeft == 0 && mainLeft == 0) {
      if (deadSincePass <= (window.size() + main.size()) / TOLERANCE) {
        return;
      }
      deadBeforePass = deadSincePass;
      deadSincePass = 0;
      windowLeft = window.size();
      mainLeft = main.size();
    }
    // Evictions may have shortened either meanwhile.
    windowLeft = Math.min(windowLeft, window.size());
    mainLeft = Math.min(mainLeft, main.size());
    for (int step = 0; step < STEPS; step++) {
      if (windowLeft > 0) {
        windowLeft--;
        if (window.dropIfDead()) {
          noteDropped();
        }
      } else if (mainLeft > 0 && !main.get(--mainLeft).isLive()) {
        // Downwards, so the node that fills the gap has been looked at already.
        main.remove(mainLeft);
        noteDropped();
      }
    }
    if (windowLeft == 0 && mainLeft == 0) {
      deadBeforePass = 0;
    }
  }
}
