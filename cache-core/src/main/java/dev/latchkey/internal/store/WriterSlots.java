package dev.latchkey.internal.store;

import dev.latchkey.internal.parking.Polling;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerArray;

/**
 * Lets a thread wait for the overwrites that are under way, although they hold no segment's lock.
 *
 * <p>An overwrite occupies its thread's slot, which is usually on a cache line that no other core
 * wants, and then reads {@link Contents#isClosed}. Whoever needs all writers out sets that flag and
 * then waits for each slot to be seen without that cache's mark. One of the two must see the other.
 *
 * <p>All caches share the slots, and none waits for another: a writer that finds its slot taken
 * locks the segment instead.
 */
final class WriterSlots {
  static final int NONE = -1;

  /** Ints from one slot to the next: two cache lines, since processors fetch them in pairs. */
  static final int SPACING = 32;

  private static final int COUNT =
      Math.min(
          256,
          Integer.highestOneBit(16 * Math.max(4, Runtime.getRuntime().availableProcessors()) - 1));

  static final int LENGTH = (COUNT + 1) * SPACING;

  private static final AtomicIntegerArray SLOTS = new AtomicIntegerArray(LENGTH);

  private static final AtomicInteger LAST_MARK = new AtomicInteger();

  private WriterSlots() {}

  /** Returns a mark for new contents. It is never zero, and comes again after two billion. */
  static int newMark() {
    return LAST_MARK.addAndGet(2) | 1;
  }

  static int of(long threadId) {
    return (((int) threadId & (COUNT - 1)) + 1) * SPACING;
  }

  /** Returns the slot to {@link #leave}, or NONE if another thread is in it. */
  static int enter(int mark) {
    int slot = of(Thread.currentThread().getId());
    return SLOTS.compareAndSet(slot, 0, mark) ? slot : NONE;
  }

  /** Release, paired with the read in {@link #awaitAll}: it then sees the whole overwrite. */
  static void leave(int slot) {
    SLOTS.setRelease(slot, 0);
  }

  static void awaitAll(int mark) {
    for (int slot = SPACING; slot < SLOTS.length(); slot += SPACING) {
      for (int looks = 0; SLOTS.get(slot) == mark; looks++) {
        Polling.pause(looks);
      }
    }
  }
}
