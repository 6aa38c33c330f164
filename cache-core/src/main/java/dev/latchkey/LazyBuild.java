package dev.latchkey;

import dev.latchkey.internal.Failures;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.sync.Interrupts;
import dev.latchkey.internal.sync.Latch;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.Wait;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One run of a {@link Lazy}'s supplier, on the thread that made this object. */
final class LazyBuild<T extends @Nullable Object> extends Latch implements WaitGraph.Blocker {
  private final Thread builder = Thread.currentThread();
  private final Supplier<? extends T> supplier;

  // Written by the builder, and published by opening the latch.
  private @Nullable T value;
  private @Nullable Throwable failure;
  private boolean interrupted;

  /** The build that the refreshes which waited for this one share. Guarded by the lazy's lock. */
  @Nullable LazyBuild<T> followUp;

  LazyBuild(Supplier<? extends T> supplier) {
    this.supplier = supplier;
  }

  /** Runs the supplier and records how it ended. The caller must then open the latch. */
  void run() {
    try {
      WaitGraph.enter(this);
      try {
        value = supplier.get();
      } finally {
        WaitGraph.exit();
      }
    } catch (Throwable thrown) {
      failure = thrown;
      if (thrown instanceof InterruptedException) {
        builder.interrupt(); // As from Kotlin. The caller gets it inside another.
      }
      interrupted = Interrupts.isInterruption(thrown);
    }
  }

  /** Waits for the end, or throws if that would close a cycle. */
  void awaitEnd(Wait wait) {
    WaitGraph.await(
        this, () -> await(wait, () -> describe() + ", built by " + ThreadIds.describe(builder)));
  }

  /** Gives this build's callers the value that was stored instead. Comes before the opening. */
  void yieldTo(T winner) {
    value = winner;
  }

  boolean succeeded() {
    return failure == null;
  }

  /**
   * Returns whether it failed through an interrupt of the builder, which is no one else's affair.
   */
  boolean wasInterrupted() {
    return interrupted;
  }

  /** Returns the value, or throws the failure. */
  @SuppressWarnings("NullAway") // The value is null only if the supplier's T allows it.
  T result() {
    if (failure != null) {
      throw Failures.rethrow(failure);
    }
    return value;
  }

  @Override
  public @Nullable Thread worker() {
    return isOpen() ? null : builder;
  }

  @Override
  public String describe() {
    return "Lazy(" + GiveUp.describe(supplier) + ")";
  }
}
