package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Failures;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.sync.Deadline;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** One caller's standing with one key: an answer already, or a place in a load. */
final class Ticket<K, V> {
  enum Kind {
    /** A current value, or a remembered absence. */
    HIT,
    /** The key is backing off: its last failure, or a stale value. */
    BACKOFF,
    /** A new load, which this caller must get going. */
    OWNER,
    /** Somebody else's load. */
    JOINED,
    /** Another thread holds the key's lock. */
    LOCKED
  }

  final Kind kind;
  private final @Nullable Load<K, V> load;

  /** The tag invalidations that the load had seen when this caller arrived. */
  private final int voidTags;

  @Nullable V value;
  @Nullable Throwable failure;

  /** What has to be done, under no lock, for the load to make progress. */
  @Nullable Runnable nudge;

  /** Completes when the load has ended; only for callers that do not block. */
  @Nullable CompletableFuture<@Nullable Void> signal;

  /** Whether the signal comes as soon as the load is overtaken, too. */
  boolean signalsDetachment;

  Ticket(Kind kind) {
    this.kind = kind;
    this.load = null;
    this.voidTags = 0;
  }

  /** Needs the stripe's lock. */
  Ticket(Kind kind, Load<K, V> load) {
    this.kind = kind;
    this.load = load;
    this.voidTags = load.voidTagCount();
  }

  boolean hasLoad() {
    return load != null;
  }

  Load<K, V> load() {
    return requireNonNull(load);
  }

  void nudge() {
    if (nudge != null) {
      nudge.run();
    }
  }

  /** Blocks until what the signal stands for has happened, though it may not have been sent. */
  void awaitSignal(Deadline deadline) {
    Load<K, V> awaited = load();
    if (signalsDetachment) {
      awaited.runner.uncountedWaits.detachment(awaited, deadline);
    } else {
      awaited.runner.uncountedWaits.outcome(awaited, deadline);
    }
  }

  /** Counts the lookup that this ticket began. */
  void count(Stats stats) {
    stats.count(kind == Kind.HIT ? Counter.HITS : Counter.MISSES);
    if (kind == Kind.JOINED) {
      stats.count(Counter.COALESCED);
    }
  }

  /** Returns whether a tag of the ended load's result was invalidated before this caller came. */
  boolean isTooLate() {
    return voidTags > load().voidedAt;
  }

  /**
   * Takes the outcome of the ended load, if there is one, into {@link #value} and {@link #failure}.
   * Returns false if this caller may not have it and must start again.
   */
  boolean redeem(Stats stats) {
    if (load != null) {
      if (isTooLate() || (load.abandoned && kind != Kind.OWNER)) {
        return false;
      }
      failure = load.failure;
      value = failure == null ? load.value : load.stale;
    }
    if (failure != null && value != null) {
      failure = null;
      stats.count(Counter.STALE_SERVED);
    }
    return true;
  }

  /** Returns the redeemed value, or throws the failure. */
  @Nullable V result() {
    if (failure != null) {
      throw Failures.rethrow(failure);
    }
    return value;
  }
}
