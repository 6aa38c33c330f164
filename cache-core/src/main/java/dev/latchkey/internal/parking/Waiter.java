package dev.latchkey.internal.parking;

import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinWorkerThread;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One thread's wait, from {@link WaitQueue#join} to {@link #close}.
 *
 * <p>The waiting thread joins, tests its condition, and calls {@link #park} while that is false.
 * The other side makes the condition true with a volatile write and then wakes the queue. One of
 * the two must see the other's write, so no wake-up is lost. A wake-up is only a hint to test
 * again: it carries no ownership, so a waiter that gives up never has anything to hand back.
 */
public final class Waiter implements AutoCloseable {
  static {
    // Resolves the class now. Loading it between the last test and the park could use the permit.
    LockSupport.unpark(null);
  }

  private final Thread thread = Thread.currentThread();
  private final WaitQueue queue;
  private final Limit limit;
  private final Runnable forgetTokens;

  // The thread's park permit is not enough: any code that parks between the test and park(), a
  // class loader for one, would use it up.
  private volatile boolean woken;

  // Written under the queue's guard.
  @Nullable Waiter previous;
  @Nullable Waiter next;
  volatile boolean queued;

  Waiter(WaitQueue queue, Limit limit) {
    this.queue = queue;
    this.limit = limit;
    this.forgetTokens = limit.onCancel(new WakeUp());
  }

  /**
   * Blocks until woken, and returns null, or until the limit ends, and returns why.
   *
   * @param blocker what thread dumps show this thread as waiting for
   */
  public @Nullable GiveUp park(Object blocker) {
    if (thread instanceof Simulated simulated) {
      GiveUp end = simulated.park(() -> woken, limit);
      woken = false;
      return end;
    }
    boolean interrupted = false;
    GiveUp reason;
    while ((reason = limit.check()) == null && !woken) {
      if (limit == Limit.UNINTERRUPTIBLE) {
        interrupted |= Thread.interrupted();
      }
      if (limit.isTimed()) {
        LockSupport.parkNanos(blocker, limit.nanosLeft());
      } else {
        LockSupport.park(blocker);
      }
    }
    if (interrupted) {
      thread.interrupt();
    }
    // Volatile, so the caller's next test sees whatever preceded a wake-up that this erases.
    woken = false;
    // A cancellation whose wake-up was erased is found by the next call's first check.
    return reason;
  }

  /**
   * As {@link #park}, for a wait that a task which has yet to start may have to end. As with the
   * JDK's conditions, a fork-join pool replaces its worker for a wait that has no timeout.
   */
  public @Nullable GiveUp parkManaged(Object blocker) {
    if (thread instanceof ForkJoinWorkerThread && !limit.isTimed()) {
      ManagedPark managed = new ManagedPark(blocker);
      try {
        ForkJoinPool.managedBlock(managed);
        return managed.reason;
      } catch (InterruptedException | RejectedExecutionException noReplacement) {
        // The pool is stopping, or at its limit. Neither ends the wait.
      }
    }
    return park(blocker);
  }

  void wake() {
    if (!woken) {
      woken = true;
      LockSupport.unpark(thread);
    }
  }

  /** Returns whether nobody is ahead of this waiter. Once true, it stays so until it leaves. */
  public boolean isFirst() {
    return queue.first == this;
  }

  /** Returns false once this waiter has left the queue or been dismissed from it. */
  public boolean isQueued() {
    return queued;
  }

  /** Leaves the queue and wakes nobody. Returns false if it was no longer there. */
  public boolean leave() {
    return queued && queue.remove(this);
  }

  /** Ends the wait, after which neither the queue nor a token refers to this waiter. */
  @Override
  public void close() {
    leave();
    forgetTokens.run();
  }

  private final class ManagedPark implements ForkJoinPool.ManagedBlocker {
    private final Object blocker;
    @Nullable GiveUp reason;

    ManagedPark(Object blocker) {
      this.blocker = blocker;
    }

    @Override
    public boolean block() {
      reason = park(blocker);
      return true;
    }

    @Override
    public boolean isReleasable() {
      return false;
    }
  }

  /** A thread of the tests' simulation, which decides when each wait ends. */
  public interface Simulated {
    /** As {@link Waiter#park}. */
    @Nullable GiveUp park(BooleanSupplier woken, Limit limit);
  }

  /** What a waiter gives its tokens. It never blocks, so a token runs it before other actions. */
  public final class WakeUp implements Runnable {
    private WakeUp() {}

    @Override
    public void run() {
      wake();
    }
  }
}
