package dev.latchkey.internal.parking;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * What ends a wait early: a time that counts from this object's creation, an interrupt, and in a
 * subclass a cancellation. Immutable.
 */
public class Limit {
  private static final long UNTIMED = -1;

  /** Ends only at an interrupt. */
  public static final Limit FOREVER = new Limit(UNTIMED);

  /** Never ends. An interrupt is kept for the caller to find afterwards. */
  public static final Limit UNINTERRUPTIBLE = new Limit(UNTIMED);

  private final long budgetNanos;
  private final long startNanos;

  /** Starts the clock, unless the timeout is null. */
  protected Limit(@Nullable Duration timeout) {
    this(timeout == null ? UNTIMED : NANOSECONDS.convert(timeout));
  }

  private Limit(long budgetNanos) {
    this.budgetNanos = budgetNanos;
    this.startNanos = budgetNanos == UNTIMED ? 0 : System.nanoTime();
  }

  /** Returns a limit that many nanoseconds from now, or now if the number is negative. */
  public static Limit afterNanos(long nanos) {
    return new Limit(Math.max(0, nanos));
  }

  /** Returns whether there is a timeout. */
  public final boolean isTimed() {
    return budgetNanos != UNTIMED;
  }

  /** Returns the time left, never negative; {@code Long.MAX_VALUE} if there is no timeout. */
  public final long nanosLeft() {
    return isTimed() ? Math.max(0, budgetNanos - (System.nanoTime() - startNanos)) : Long.MAX_VALUE;
  }

  /** Returns why the current thread must not wait any longer, or null if it may. */
  public final @Nullable GiveUp check() {
    if (isCancelled()) {
      return GiveUp.CANCELLED;
    }
    if (this != UNINTERRUPTIBLE && Thread.currentThread().isInterrupted()) {
      return GiveUp.INTERRUPTED;
    }
    return nanosLeft() == 0 ? GiveUp.TIMED_OUT : null;
  }

  /** Returns whether the wait is cancelled. */
  public boolean isCancelled() {
    return false;
  }

  /** Runs {@code action} when the wait is cancelled, and returns what withdraws it. */
  public Runnable onCancel(Runnable action) {
    return () -> {};
  }
}
