package dev.latchkey.internal.store;

import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.lock.TtasLock;
import java.util.Arrays;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Lets an overwrite go round its stripe, so that the only shared cache line it writes is the
 * entry's. The writer holds a <em>pass</em> instead: a lock that its thread seldom shares. Whoever
 * needs all writers out, to take a snapshot or replace the contents, takes every pass.
 *
 * <p>A holder of one stripe cannot keep such a write out. Loads, puts, invalidations and eviction
 * need not: either order is right, and a dead node refuses the write. Everything else that depends
 * on a present value (key locks, conditional writes, refreshes, fills and bulk loads) first calls
 * {@link Store#requireStripes}, which closes the bypass for good.
 *
 * <p>The holder of a pass waits for nothing.
 */
final class Bypass {
  /** Padded, so that no two passes share a cache line. */
  @SuppressWarnings("unused")
  private static final class Pass extends TtasLock {
    long p0, p1, p2, p3, p4, p5, p6, p7;
  }

  /** Stripes for each pass, which leaves two passes for each processor. */
  private static final int STRIPES_PER_PASS = 4;

  /** Null once closed; set under all the passes. */
  private volatile TtasLock @Nullable [] passes;

  Bypass(boolean open, int stripes) {
    if (open) {
      TtasLock[] made = new TtasLock[Math.max(1, stripes / STRIPES_PER_PASS)];
      Arrays.setAll(made, index -> new Pass());
      passes = made;
    }
  }

  boolean isOpen() {
    return passes != null;
  }

  /** Returns a pass for the caller to unlock, or null if it has to take the stripe. */
  @Nullable TtasLock enter() {
    TtasLock[] all = passes;
    if (all == null) {
      return null;
    }
    TtasLock pass = all[(int) ThreadIds.currentId() & (all.length - 1)];
    if (!pass.tryLock()) {
      return null;
    }
    if (passes == null) {
      pass.unlock();
      return null;
    }
    return pass;
  }

  /** Runs a step while nobody else holds a pass. */
  <T> T excluding(Supplier<T> step) {
    TtasLock[] all = passes;
    int locked = 0;
    try {
      for (; all != null && locked < all.length; locked++) {
        all[locked].lock();
      }
      return step.get();
    } finally {
      while (all != null && locked > 0) {
        all[--locked].unlock();
      }
    }
  }

  /** Returns once every write that went round its stripe has ended, and no other can begin. */
  void close() {
    excluding(
        () -> {
          passes = null;
          return this;
        });
  }
}
