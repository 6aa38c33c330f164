package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/**
 * Suits the table and the segments to the number of entries, a step at a time. Only writers call
 * it. The table moves by chunks. Segments split and merge in one step, but only while the cache has
 * at most about a thousand entries for each.
 */
final class Resizer<K, V> {
  /** The table and the segments shrink when they are this many times what the size calls for. */
  private static final int SLACK = 8;

  /** A call that removes many entries takes a step for this many, which suffices to finish. */
  static final int REMOVALS_PER_STEP = 256;

  private final Store<K, V> store;
  private final Sizing sizing;

  Resizer(Store<K, V> store, Sizing sizing) {
    this.store = store;
    this.sizing = sizing;
  }

  /** Takes one step, and returns what is left to do under no lock. */
  @Nullable Deferred step(Contents<K, V> of, long now) {
    Segment<K, V>[] all = of.segments();
    long nodes = nodes(all);
    of.growFor(nodes - 1); // The slack spares a new cache a doubling for each of its first inserts.
    shrink(of, nodes);
    if (of.moveChunk()) {
      shrink(of, nodes); // It may have further to go.
    }
    int count = Math.min(of.length(), sizing.segments(nodes, of.maximum()));
    boolean tooMany =
        count <= all.length / SLACK
            || (count < all.length
                && of.maximum() != UNSET
                && sizing.segments(SLACK * nodes, of.maximum()) < all.length);
    if (count <= all.length && (!tooMany || of.isResizing())) {
      return null;
    }
    Store<K, V>.Hold hold = store.lockAll();
    try {
      // Claims can be split without calling their keys, but not merged.
      if (hold.contents.segments() == all && (count > all.length || hold.isIdle())) {
        of.resegment(count, now);
      }
    } catch (Throwable t) {
      hold.close();
      throw t;
    }
    return hold.release();
  }

  /** Takes every step that is due. */
  void finish(Contents<K, V> of, long now) {
    boolean moved;
    do {
      Deferred.runAll(step(of, now));
      moved = of.moveChunk();
    } while (moved);
  }

  private void shrink(Contents<K, V> of, long nodes) {
    int length = Math.max(Sizing.SMALL_LENGTH, sizing.length(2 * nodes));
    if (length <= of.length() / (SLACK / 2)) {
      of.shrinkTo(length);
    }
  }

  private static long nodes(Segment<?, ?>[] all) {
    long nodes = 0;
    for (Segment<?, ?> segment : all) {
      nodes += segment.nodes();
    }
    return nodes;
  }
}
