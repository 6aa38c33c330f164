package dev.latchkey.lock;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * How long a call may block. Immutable and reusable: the time counts from the start of each call.
 *
 * <p>A call that gives up holds nothing new, and throws {@link WaitTimeoutException} when the time
 * runs out, {@link java.util.concurrent.CancellationException} when a token is cancelled, or {@link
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
}
