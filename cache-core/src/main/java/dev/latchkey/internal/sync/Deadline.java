package dev.latchkey.internal.sync;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A {@link Wait} whose clock has started: one budget for all the waits in a call. Immutable. */
public final class Deadline {
  private static final long UNTIMED = -1;

  /** Ends only at an interrupt. */
  public static final Deadline FOREVER = new Deadline(UNTIMED, List.of());

  /** Never ends. An interrupt is kept for the caller to find afterwards. */
  public static final Deadline UNINTERRUPTIBLE = new Deadline(UNTIMED, List.of());

  private final long budgetNanos;
  private final long startNanos;
  private final List<CancellationToken> tokens;

  private Deadline(long budgetNanos, List<CancellationToken> tokens) {
    this.budgetNanos = budgetNanos;
    this.startNanos = budgetNanos == UNTIMED ? 0 : System.nanoTime();
    this.tokens = tokens;
  }

  /** Starts the clock of {@code wait}. */
  public static Deadline start(Wait wait) {
    if (!requireNonNull(wait, "wait").isBounded()) {
      return FOREVER;
    }
    Duration timeout = wait.timeout().orElse(null);
    return new Deadline(timeout == null ? UNTIMED : NANOSECONDS.convert(timeout), wait.tokens());
  }

  /** Returns a deadline that many nanoseconds from now, or now if the number is negative. */
  public static Deadline afterNanos(long nanos) {
    return new Deadline(Math.max(0, nanos), List.of());
  }

  /** Returns a deadline with the same tokens that ends no later than that many nanoseconds on. */
  public Deadline within(long nanos) {
    return new Deadline(Math.min(nanos, nanosLeft()), tokens);
  }

  /** Returns a wait with the same tokens and the time that is left. */
  public Wait remaining() {
    Wait wait = isTimed() ? Wait.atMost(Duration.ofNanos(nanosLeft())) : Wait.forever();
    for (CancellationToken token : tokens) {
      wait = wait.orUntil(token);
    }
    return wait;
  }

  /** Returns whether there is a timeout or a token. */
  public boolean isBounded() {
    return isTimed() || !tokens.isEmpty();
  }

  /** Returns whether there is a timeout. */
  public boolean isTimed() {
    return budgetNanos != UNTIMED;
  }

  /** Returns the time left, never negative; {@code Long.MAX_VALUE} if there is no timeout. */
  public long nanosLeft() {
    return isTimed() ? Math.max(0, budgetNanos - (System.nanoTime() - startNanos)) : Long.MAX_VALUE;
  }

  /** Returns why the current thread must not wait any longer, or null if it may. */
  public @Nullable GiveUp check() {
    if (isCancelled()) {
      return GiveUp.CANCELLED;
    }
    if (this != UNINTERRUPTIBLE && Thread.currentThread().isInterrupted()) {
      return GiveUp.INTERRUPTED;
    }
    return nanosLeft() == 0 ? GiveUp.TIMED_OUT : null;
  }

  /** Returns whether a token is cancelled. */
  public boolean isCancelled() {
    return isCancelled(tokens);
  }

  /** Throws if a token is cancelled, which keeps even a free lock from being taken. */
  public void throwIfCancelled(String what) {
    if (isCancelled()) {
      throw GiveUp.CANCELLED.toException(what);
    }
  }

  /** Returns whether a token of {@code wait} is cancelled, without reading the clock. */
  public static boolean isCancelled(Wait wait) {
    return requireNonNull(wait, "wait").isBounded() && isCancelled(wait.tokens());
  }

  private static boolean isCancelled(List<CancellationToken> tokens) {
    for (int i = 0; i < tokens.size(); i++) {
      if (tokens.get(i).isCancelled()) {
        return true;
      }
    }
    return false;
  }

  /** Runs {@code action} when any token is cancelled, and returns what withdraws it. */
  public Runnable onCancel(Runnable action) {
    if (tokens.isEmpty()) {
      return () -> {};
    }
    List<Guard> registrations = tokens.stream().map(token -> token.onCancel(action)).toList();
    return () -> registrations.forEach(Guard::close);
  }
}
