package dev.latchkey.internal.parking;

import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The threads that wait for one thing, in order of arrival. See {@link Waiter} for the protocol.
 *
 * <p>The list is doubly linked, so a waiter leaves in constant time and nothing of it stays behind.
 * A flag guards the links. It cannot park, being what parking is built from, so it is held for a
 * few stores only and never across an unpark, and a thread that finds it taken yields.
 */
public final class WaitQueue {
  private static final VarHandle GUARDED =
      Handles.find(MethodHandles.lookup(), "guarded", boolean.class);

  /** Pauses before yielding: enough for a holder that is running to finish. */
  private static final int GUARD_SPINS = 32;

  private volatile boolean guarded;
  volatile @Nullable Waiter first;
  private @Nullable Waiter last;

  /** Returns the queue in a volatile field of {@code owner}, creating it on first need. */
  public static WaitQueue in(VarHandle field, Object owner) {
    WaitQueue queue = (WaitQueue) field.getVolatile(owner);
    if (queue != null) {
      return queue;
    }
    WaitQueue created = new WaitQueue();
    WaitQueue winner = (WaitQueue) field.compareAndExchange(owner, (WaitQueue) null, created);
    return winner == null ? created : winner;
  }

  /** Adds the current thread at the end. The caller must close the result. */
  public Waiter join(Limit limit) {
    Waiter waiter = new Waiter(this, limit);
    guard();
    waiter.previous = last;
    waiter.queued = true;
    if (last == null) {
      first = waiter;
    } else {
      last.next = waiter;
    }
    last = waiter;
    guarded = false;
    return waiter;
  }

  /**
   * Waits until {@code done} is true, and returns null, or else why it gave up. Whoever makes it
   * true must then call {@link #dismissAll}.
   */
  public @Nullable GiveUp await(BooleanSupplier done, Limit limit, Object blocker) {
    GiveUp reason = null;
    while (!done.getAsBoolean()) {
      if (reason != null) {
        return reason;
      }
      try (Waiter waiter = join(limit)) {
        if (!done.getAsBoolean()) {
          reason = waiter.park(blocker);
        }
      }
    }
    return null;
  }

  /**
   * Waits until the caller is first in line and {@code attempt} succeeds, and returns null, or else
   * why it gave up. Either way the next waiter then gets its turn. Whoever may have made the
   * attempt possible must call {@link #wakeFirst}.
   */
  public @Nullable GiveUp awaitTurn(BooleanSupplier attempt, Limit limit, Object blocker) {
    try (Waiter waiter = join(limit)) {
      GiveUp reason = null;
      while (reason == null && !(waiter.isFirst() && attempt.getAsBoolean())) {
        reason = waiter.park(blocker);
      }
      return reason;
    } finally {
      wakeFirst();
    }
  }

  /** Returns whether nobody waits. */
  public boolean isEmpty() {
    return first == null;
  }

  /** Wakes the first waiter, which keeps its place. */
  public void wakeFirst() {
    Waiter waiter = first;
    if (waiter != null) {
      waiter.wake();
    }
  }

  /** Removes and wakes the first waiter. Returns false if there was none. */
  public boolean dismissFirst() {
    for (Waiter waiter = first; waiter != null; waiter = first) {
      if (remove(waiter)) {
        waiter.wake();
        return true;
      }
    }
    return false;
  }

  /** Removes and wakes everyone who is waiting now; not those who join meanwhile. */
  public void dismissAll() {
    if (isEmpty()) {
      return;
    }
    guard();
    Waiter dismissed = first;
    for (Waiter waiter = dismissed; waiter != null; waiter = waiter.next) {
      waiter.queued = false;
    }
    first = null;
    last = null;
    guarded = false;
    // Nobody writes the links of a waiter that is not queued, so the chain is ours to walk.
    for (Waiter waiter = dismissed; waiter != null; waiter = waiter.next) {
      waiter.wake();
    }
  }

  boolean remove(Waiter waiter) {
    guard();
    boolean present = waiter.queued;
    if (present) {
      if (waiter.previous == null) {
        first = waiter.next;
      } else {
        waiter.previous.next = waiter.next;
      }
      if (waiter.next == null) {
        last = waiter.previous;
      } else {
        waiter.next.previous = waiter.previous;
      }
      waiter.previous = null;
      waiter.next = null;
      waiter.queued = false;
    }
    guarded = false;
    return present;
  }

  // Guarded sections call no method and allocate nothing, so not even a stack overflow can leave
  // the guard taken.
  private void guard() {
    for (int spins = 0; guarded || !GUARDED.compareAndSet(this, false, true); spins++) {
      if (spins < GUARD_SPINS) {
        Thread.onSpinWait();
      } else {
        letHolderRun();
      }
    }
  }

  @SuppressWarnings("ThreadPriorityCheck") // The holder has lost its core and may need this one.
  private static void letHolderRun() {
    Thread.yield();
  }
}
