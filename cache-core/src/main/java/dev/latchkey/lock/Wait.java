package dev.latchkey.lock;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * How long a call may block. Immutable and reusable: the time counts from the start of each call.
 *
 * <p>A call that gives up holds nothing new, and throws {@link WaitTimeoutException} when the time
 * runs out, {@link CancellationException} when a token is cancelled, or {@link
 * WaitInterruptedException} when the thread is interrupted. An interrupt matters only to a call
 * that has to wait; a cancelled token also keeps a free lock from being taken.
 */
public final class Wait {
  private static final Wait FOREVER = new Wait(null, List.of());

  private final @Nullable Duration timeout;
  private final List<CancellationToken> tokens;

  private Wait(@Nullable Duration timeout, List<CancellationToken> tokens) {
    this.timeout = timeout;
    this.tokens = tokens;
  }

  /** Returns a wait that only an interrupt cuts short. */
  public static Wait forever() {
    return FOREVER;
  }

  /**
   * Returns a wait that ends after {@code timeout}. Zero means try once.
   *
   * @throws IllegalArgumentException if the timeout is negative
   */
  public static Wait atMost(Duration timeout) {
    if (requireNonNull(timeout, "timeout").isNegative()) {
      throw new IllegalArgumentException("timeout must not be negative, but is " + timeout);
    }
    return new Wait(timeout, List.of());
  }

  /** Returns a wait with all the limits of this one that also ends when the token is cancelled. */
  public Wait orUntil(CancellationToken token) {
    List<CancellationToken> all = new ArrayList<>(tokens);
    all.add(requireNonNull(token, "token"));
    return new Wait(timeout, List.copyOf(all));
  }

  /** Returns whether this wait has a timeout or a token. */
  public boolean isBounded() {
    return timeout != null || !tokens.isEmpty();
  }

  /** Returns the timeout, if there is one. */
  public Optional<Duration> timeout() {
    return Optional.ofNullable(timeout);
  }

  /** Returns the tokens, any one of which ends this wait. */
  public List<CancellationToken> tokens() {
    return tokens;
  }

  @Override
  public String toString() {
    return (timeout == null ? "Wait.forever()" : "Wait.atMost(" + timeout + ")")
        + ".orUntil(token)".repeat(tokens.size());
  }

  /** Starts the clock of a wait. */
  static Limit start(Wait wait) {
    return requireNonNull(wait, "wait").isBounded() ? wait.new Started() : Limit.FOREVER;
  }

  /** Returns whether a token of a wait is cancelled, without reading the clock. */
  static boolean isCancelled(Wait wait) {
    if (requireNonNull(wait, "wait") != FOREVER) {
      for (int i = 0; i < wait.tokens.size(); i++) {
        if (wait.tokens.get(i).isCancelled()) {
          return true;
        }
      }
    }
    return false;
  }

  /** Returns the exception that reports this end of a wait for {@code what}. */
  static RuntimeException failure(GiveUp reason, String what) {
    return switch (reason) {
      case TIMED_OUT -> new WaitTimeoutException(reason.message(what));
      case INTERRUPTED -> new WaitInterruptedException(reason.message(what));
      case CANCELLED -> new CancellationException(reason.message(what));
    };
  }

  /** Returns a wait with the same tokens and another timeout. */
  Wait withTimeout(long nanos) {
    return new Wait(Duration.ofNanos(nanos), tokens);
  }

  /** Returns what is left of this wait, which was started as {@code limit}. */
  Wait remainingOf(Limit limit) {
    return limit.isTimed() ? withTimeout(limit.nanosLeft()) : this;
  }

  private final class Started extends Limit {
    Started() {
      super(timeout);
    }

    @Override
    public boolean isCancelled() {
      return Wait.isCancelled(Wait.this);
    }

    @Override
    public Runnable onCancel(Runnable action) {
      List<Guard> registrations = new ArrayList<>(tokens.size());
      tokens.forEach(token -> registrations.add(token.onCancel(action)));
      return () -> registrations.forEach(Guard::close);
    }
  }
}
