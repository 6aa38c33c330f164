package dev.latchkey.internal.store;

import java.util.concurrent.atomic.AtomicIntegerArray;

/**
 * Lets a thread wait for the overwrites that are under way, although they hold no segment's lock.
 *
 * <p>An overwrite occupies its thread's slot, which is usually on a cache line that no other core
 * wants, and then reads {@link Contents#isClosed}. Whoever needs all writers out sets that flag and
 * then waits for each slot to be seen empty. One of the two must see the other. A slot's occupant
 * waits for nothing, so all caches can share the slots.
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

  private WriterSlots() {}

  static int of(long threadId) {
    return (((int) threadId & (COUNT - 1)) + 1) * SPACING;
  }

  /** Returns the slot to {@link #leave}, or NONE if another thread is in it. */
  static int enter() {
    int slot = of(Thread.currentThread().getId());
    return SLOTS.compareAndSet(slot, 0, 1) ? slot : NONE;
  }

  static void leave(int slot) {
    SLOTS.setRelease(slot, 0);
  }

  @SuppressWarnings("ThreadPriorityCheck") // The occupant has lost its core and may need this one.
  static void awaitAll() {
    for (int slot = SPACING; slot < SLOTS.length(); slot += SPACING) {
      while (SLOTS.get(slot) != 0) {
        Thread.yield();
      }
    }
  }
}
