package dev.latchkey.internal.store;

/** Suits the table to the number of entries, a chunk at a time. Only writers call it. */
final class Resizer {
  /** The table shrinks when it is this many times what the size calls for. */
  private static final int SLACK = 8;

  /** A call that removes many entries takes a step for this many, which suffices to finish. */
  static final int REMOVALS_PER_STEP = 256;

  private final Sizing sizing;

  Resizer(Sizing sizing) {
    this.sizing = sizing;
  }

  /** Takes one step, and returns false if there was nothing to move. Needs no lock to be held. */
  boolean step(Contents<?, ?> of) {
    long nodes = of.nodes();
    of.growFor(nodes - 1); // The slack spares a new cache a doubling for each of its first inserts.
    shrink(of, nodes);
    boolean moved = of.moveChunk();
    if (moved) {
      shrink(of, nodes); // It may have further to go.
    }
    return moved;
  }

  /** Takes every step that is due. */
  void finish(Contents<?, ?> of) {
    while (step(of)) {}
  }

  private void shrink(Contents<?, ?> of, long nodes) {
    int length = Math.max(Sizing.SMALL_LENGTH, sizing.length(2 * nodes));
    if (length <= of.length() / (SLACK / 2)) {
      of.shrinkTo(length);
    }
  }
}
