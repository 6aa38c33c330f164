package dev.latchkey.internal.sync;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;

/** A {@link Wait} whose clock has started: one budget for all the waits in a call. Immutable. */
public final class Deadline extends Limit {
  /** Ends only at an interrupt. */
  public static final Deadline FOREVER = new Deadline(Wait.forever());

  private final Wait wait;

  private Deadline(Wait wait) {
    super(wait.timeout().orElse(null));
    this.wait = wait;
  }

  /** Starts the clock of {@code wait}. */
  public static Deadline start(Wait wait) {
    return requireNonNull(wait, "wait").isBounded() ? new Deadline(wait) : FOREVER;
  }

  /** Returns a wait with the same tokens and the time that is left. */
  public Wait remaining() {
    return isTimed() ? remainingAtMost(Long.MAX_VALUE) : wait;
  }

  /** As {@link #remaining}, but no longer than this. */
  public Wait remainingAtMost(long nanos) {
    Wait rest = Wait.atMost(Duration.ofNanos(Math.min(nanos, nanosLeft())));
    for (CancellationToken token : wait.tokens()) {
      rest = rest.orUntil(token);
    }
    return rest;
  }

  /** Returns whether there is a timeout or a token. */
  public boolean isBounded() {
    return wait.isBounded();
  }

  @Override
  public boolean isCancelled() {
    return isCancelled(wait);
  }

  /** Returns whether a token of {@code wait} is cancelled, without reading the clock. */
  public static boolean isCancelled(Wait wait) {
    List<CancellationToken> tokens = requireNonNull(wait, "wait").tokens();
    return !tokens.isEmpty() && tokens.stream().anyMatch(CancellationToken::isCancelled);
  }

  /** Throws if a token is cancelled, which keeps even a free lock from being taken. */
  public void throwIfCancelled(String what) {
    if (isCancelled()) {
      throw failure(GiveUp.CANCELLED, what);
    }
  }

  @Override
  public Runnable onCancel(Runnable action) {
    if (wait.tokens().isEmpty()) {
      return super.onCancel(action);
    }
    List<Guard> actions = wait.tokens().stream().map(token -> token.onCancel(action)).toList();
    return () -> actions.forEach(Guard::close);
  }

  /** Returns the exception that reports this end of a wait for {@code what}. */
  public static RuntimeException failure(GiveUp reason, String what) {
    String message = reason.message(what);
    return switch (reason) {
      case TIMED_OUT -> new WaitTimeoutException(message);
      case INTERRUPTED -> new WaitInterruptedException(message);
      case CANCELLED -> new CancellationException(message);
    };
  }
}
