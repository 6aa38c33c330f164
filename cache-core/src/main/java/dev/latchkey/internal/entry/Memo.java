package dev.latchkey.internal.entry;

import org.jspecify.annotations.Nullable;

/**
 * A load that failed or found nothing. It hangs on the key's entry, or on a <em>marker</em>: an
 * entry without a value, which counts against the bound and is invalidated like any other.
 *
 * @param failure what the loader threw, or null if it found nothing
 * @param until the moment from which the key may be loaded again
 * @param backoff the wait that ends at {@code until}; the next failure doubles it
 * @param forgetAt the moment from which the next failure counts as the first
 */
public record Memo(@Nullable Throwable failure, long until, long backoff, long forgetAt) {
  private static final Object NO_VALUE = new Object();

  /** Returns what a marker holds in place of a value. */
  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"}) // Never leaves the engine.
  public static <V> V noValue() {
    return (V) NO_VALUE;
  }

  public static boolean isNoValue(@Nullable Object value) {
    return value == NO_VALUE;
  }

  /** Returns the node's memo, if it has one. */
  public static @Nullable Memo of(@Nullable Node<?, ?> node) {
    return node instanceof FullNode<?, ?> full ? full.memo : null;
  }

  /** Returns whether the memo still answers in place of a load. */
  public boolean holdsAt(long now) {
    return until - now > 0;
  }
}
