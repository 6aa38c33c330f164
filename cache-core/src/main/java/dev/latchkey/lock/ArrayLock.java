package dev.latchkey.lock;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.parking.WaitQueue;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Anderson's queue lock: strictly first come, first served, with each waiter spinning on a cache
 * line of its own before it parks.
 *
 * <p>Strict order has a price when threads outnumber cores, because the lock then waits for the
 * scheduler at every hand-over. The lock is not reentrant: a call that would wait for the caller's
 * own hold throws {@link IllegalStateException}.
 */
public final class ArrayLock extends AbstractLock {
  /*
   * A thread draws a ticket and waits on that ticket's slot, which is in one of three states:
   *
   *   EMPTY      -> GRANTED    by the releaser; drawn or not, that ticket now has the lock
   *   EMPTY      -> ABANDONED  by a waiter that gives up; if the grant came first, it has the lock
   *   GRANTED    -> EMPTY      by the new holder
   *   ABANDONED  -> EMPTY      by the releaser, which goes on to the next ticket
   *
   * No more tickets are out than there are slots, so a slot has one user at a time. Further threads
   * wait for a ticket in the overflow queue, and newcomers draw none while anyone is there. The
   * number of slots is a power of two and tickets are only subtracted, so the counters may wrap.
   */
  private static final long EMPTY = 0;
  private static final long GRANTED = 1;
  private static final long ABANDONED = 2;

  private static final int MAXIMUM_SLOTS = 1 << 16;

  /** Longs from one cell to the next: 128 bytes, since processors fetch cache lines in pairs. */
  private static final int STRIDE = 16;

  /** The cell of the next ticket to be drawn. */
  private static final int NEXT = STRIDE;

  /** The cell of the ticket that has the lock, or will have it once drawn. */
  private static final int SERVING = 2 * STRIDE;

  private static final int FIRST_SLOT = 3 * STRIDE;

  private final AtomicLongArray cells;
  private final WaitQueue[] parked;
  private final WaitQueue overflow = new WaitQueue();

  // Written only by the holder. A stale read equals the reading thread only if it is the holder,
  // because a thread sees its own latest write; any other value serves only a message.
  private @Nullable Thread owner;

  /**
   * Creates a free lock.
   *
   * @param slots how many threads are expected to hold or wait at once, rounded up to a power of
   *     two; more than that still get their turn, in order, but park at once
   * @throws IllegalArgumentException unless {@code slots} is from 1 to 65,536
   */
  public ArrayLock(int slots) {
    this(slots, 0);
  }

  ArrayLock(int slots, long firstTicket) {
    if (slots < 1 || slots > MAXIMUM_SLOTS) {
      throw new IllegalArgumentException(
          "slots must be from 1 to " + MAXIMUM_SLOTS + ", but is " + slots);
    }
    parked = new WaitQueue[Integer.highestOneBit(2 * slots - 1)];
    Arrays.setAll(parked, slot -> new WaitQueue());
    cells = new AtomicLongArray(FIRST_SLOT + parked.length * STRIDE);
    cells.set(NEXT, firstTicket);
    cells.set(SERVING, firstTicket);
    cells.set(cell(firstTicket), GRANTED);
  }

  @Override
  public boolean tryLock() {
    long ticket = cells.get(SERVING);
    if (overflow.isEmpty()
        && cells.get(cell(ticket)) == GRANTED
        && cells.compareAndSet(NEXT, ticket, ticket + 1)) {
      enter(ticket);
      return true;
    }
    return false;
  }

  @Override
  @Nullable GiveUp contend(Limit limit) {
    if (isHeldByCurrentThread()) {
      throw reentered();
    }
    GiveUp reason = limit.check();
    Ticket ticket = new Ticket();
    if (reason == null && !(overflow.isEmpty() && ticket.draw())) {
      reason = overflow.awaitTurn(ticket::draw, limit, this);
    }
    return reason != null ? reason : awaitGrant(ticket.number, limit);
  }

  private @Nullable GiveUp awaitGrant(long ticket, Limit limit) {
    int cell = cell(ticket);
    BooleanSupplier granted = () -> cells.get(cell) == GRANTED;
    GiveUp reason = Spin.until(granted) ? null : parked[slot(ticket)].await(granted, limit, this);
    if (reason != null && cells.compareAndSet(cell, EMPTY, ABANDONED)) {
      return reason;
    }
    enter(ticket);
    return null;
  }

  private void enter(long ticket) {
    // Published to the slot's next user by the write of SERVING that lets its ticket be drawn.
    cells.setRelease(cell(ticket), EMPTY);
    owner = Thread.currentThread();
  }

  /**
   * Releases the lock to the thread that has waited longest.
   *
   * @throws IllegalMonitorStateException if the current thread does not hold it
   */
  @Override
  public void unlock() {
    if (!isHeldByCurrentThread()) {
      throw notHeld();
    }
    owner = null;
    long ticket = cells.get(SERVING) + 1;
    cells.setRelease(SERVING, ticket);
    // The exchange is also the fence between the write of SERVING and the reads of the queues.
    while (cells.compareAndExchange(cell(ticket), EMPTY, GRANTED) == ABANDONED) {
      cells.setRelease(cell(ticket), EMPTY);
      cells.setRelease(SERVING, ++ticket);
    }
    parked[slot(ticket)].dismissAll();
    overflow.wakeFirst();
  }

  /** Returns whether the current thread holds this lock. */
  public boolean isHeldByCurrentThread() {
    return owner == Thread.currentThread();
  }

  private int slot(long ticket) {
    return (int) ticket & (parked.length - 1);
  }

  private int cell(long ticket) {
    return FIRST_SLOT + slot(ticket) * STRIDE;
  }

  @Override
  String describeHolder() {
    return ThreadIds.describe(owner);
  }

  @Override
  String name() {
    return "ArrayLock";
  }

  private final class Ticket {
    long number;

    /** Takes the next number, unless every slot is in use. */
    boolean draw() {
      do {
        number = cells.get(NEXT);
        if (number - cells.get(SERVING) >= parked.length) {
          return false;
        }
      } while (!cells.compareAndSet(NEXT, number, number + 1));
      return true;
    }
  }
}
