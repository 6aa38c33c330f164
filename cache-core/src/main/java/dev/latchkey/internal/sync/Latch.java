package dev.latchkey.internal.sync;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.WaitQueue;
import dev.latchkey.lock.Wait;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A gate that opens once. What a thread did before {@link #open} is visible to whoever finds it
 * open. It allocates nothing until someone waits, and is meant to be extended by the work it ends.
 */
public class Latch {
  private static final VarHandle WAITERS =
      Handles.find(MethodHandles.lookup(), "waiters", WaitQueue.class);

  // The opener writes open and then reads waiters; a waiter joins waiters and then reads open.
  private volatile boolean open;
  private volatile @Nullable WaitQueue waiters;

  /** Lets all present and future waiters through. */
  public final void open() {
    open = true;
    WaitQueue queue = waiters;
    if (queue != null) {
      queue.dismissAll();
    }
  }

  /** Returns whether {@link #open} has been called. */
  public final boolean isOpen() {
    return open;
  }

  /**
   * Returns once the latch is open, at once if it already is, whatever the state of the wait.
   * Otherwise throws as {@link Wait} describes, with {@code what} in the message.
   */
  public final void await(Wait wait, Supplier<String> what) {
    if (open) {
      return;
    }
    GiveUp reason = WaitQueue.in(WAITERS, this).await(this::isOpen, Deadline.start(wait), this);
    if (reason != null) {
      throw Deadline.failure(reason, what.get());
    }
  }
}
