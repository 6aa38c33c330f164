package dev.latchkey.internal.outages;

import static dev.latchkey.internal.Arguments.MAX_NANOS;
import static dev.latchkey.internal.Settings.UNSET;
import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;

import dev.latchkey.LoadCycleException;
import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.TtasLock;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a cache remembers of loads that failed or found nothing.
 *
 * <p>An absence is an entry like any other. A failure is kept in the key's claim instead, so that
 * it displaces no value, least of all a stale one that is needed just then. Failures hold
 * exceptions, which are large and which no weigher sees, so their number has a bound of its own.
 */
public final class Outages<K, V> {
  /**
   * A key's last failure.
   *
   * @param until the moment from which the key may be loaded again
   * @param length the wait that ends at {@code until}; the next failure doubles it
   * @param forgetAt the moment from which the next failure counts as the first
   */
  public record Backoff(Throwable failure, long until, long length, long forgetAt) {}

  /** The bound follows the cache's maximum between these. */
  private static final int MIN_FAILURES = 1_024;

  private static final int MAX_FAILURES = 16_384;

  /** What a failure is taken to weigh, in a cache that is bounded by weight. */
  private static final int FAILURE_WEIGHT = 1_024;

  private final Store<K, V> store;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final long firstBackoff;
  private final long longestBackoff;
  private final long absence;

  private final TtasLock lock = new TtasLock();

  /** Oldest first. Some of the claims may have lost theirs to a write since. Under the lock. */
  private final Map<Claim<K, V>, Backoff> failures = new LinkedHashMap<>();

  private volatile long nextForgetAt = NEVER;

  public Outages(Settings<K, V> settings, Store<K, V> store, Components<K, V> components) {
    this.store = store;
    lifetimes = components.lifetimes();
    entries = components.entries();
    firstBackoff = settings.firstBackoff;
    longestBackoff = settings.longestBackoff;
    absence = settings.cacheAbsenceFor;
  }

  /** Returns the failure that answers in place of a load, if there is one. Needs no lock. */
  public static @Nullable Backoff backoffOf(@Nullable Claim<?, ?> claim, long now) {
    return claim != null && claim.backoff() instanceof Backoff last && last.until - now > 0
        ? last
        : null;
  }

  /** Records that the key has no value. Needs the segment's lock. */
  public void foundNothing(Segment<K, V> segment, Claim<K, V> claim, long now) {
    Node<K, V> entry = claim.entry();
    if (absence > 0) {
      segment.store(
          entry,
          claim,
          entries.createAbsence(
              claim.hash, claim.claimedKey(), segment.contents().maximum(), now + absence, now),
          now);
    } else if (entry != null) {
      segment.remove(entry, RemovalCause.EXPLICIT, now);
    } else {
      segment.noteTime(now);
      segment.contents().noteMiss(claim.hash);
    }
  }

  /**
   * Records a failure, and returns the stale value that may stand in. Needs the segment's lock.
   *
   * @param ofSource whether the loader was called and failed, without which there is no back-off
   */
  public @Nullable V failed(
      Segment<K, V> segment, Claim<K, V> claim, Throwable failure, boolean ofSource, long now) {
    // These say nothing about the source, and hiding them would hide a fault of the program.
    if (!(failure instanceof Exception) || failure instanceof LoadCycleException) {
      return null;
    }
    segment.noteTime(now);
    if (claim.entry() == null) {
      segment.contents().noteMiss(claim.hash);
    }
    if (ofSource && firstBackoff > 0 && !segment.contents().suspended) {
      Backoff backoff = next(claim.backoff(), failure, now);
      claim.setBackoff(backoff);
      lock.lock();
      try {
        failures.remove(claim);
        failures.put(claim, backoff);
        nextForgetAt = DeadlineIndex.after(now, 0);
      } finally {
        lock.unlock();
      }
    }
    return lifetimes.staleValueAt(claim.entry(), now);
  }

  /** A key's failures are forgotten once it has been left alone for the longest back-off. */
  private Backoff next(@Nullable Object previous, Throwable failure, long now) {
    long length = firstBackoff;
    if (previous instanceof Backoff last && last.forgetAt - now > 0) {
      length = last.length > longestBackoff / 2 ? longestBackoff : 2 * last.length;
    }
    long kept = length + Math.min(longestBackoff, MAX_NANOS - length);
    return new Backoff(failure, now + length, length, now + kept);
  }

  /** Returns {@link #trim} as something to do under no lock, if it is needed. */
  public @Nullable Deferred trimLater(long now) {
    return DeadlineIndex.isDue(nextForgetAt, now) ? Deferred.of(() -> trim(now)) : null;
  }

  /** Forgets the oldest failures, for as long as they are too old or too many. */
  public void trim(long now) {
    for (Map.Entry<Claim<K, V>, Backoff> oldest;
        nextForgetAt != NEVER && (oldest = poll(now)) != null; ) {
      Claim<K, V> claim = oldest.getKey();
      Segment<K, V> segment = store.lock(claim.hash);
      if (claim.backoff() == (Object) oldest.getValue()) {
        claim.setBackoff(null);
        segment.dropIfIdle(claim);
      }
      segment.unlock();
    }
  }

  private Map.@Nullable Entry<Claim<K, V>, Backoff> poll(long now) {
    long maximum = store.contents().maximum();
    long wanted =
        maximum == UNSET ? MAX_FAILURES : entries.isWeighted() ? maximum / FAILURE_WEIGHT : maximum;
    lock.lock();
    try {
      if (failures.isEmpty()) {
        nextForgetAt = NEVER;
        return null;
      }
      Map.Entry<Claim<K, V>, Backoff> oldest =
          Map.Entry.copyOf(failures.entrySet().iterator().next());
      long left = oldest.getValue().forgetAt - now;
      if (left > 0
          && oldest.getKey().backoff() != null
          && failures.size() <= Math.max(MIN_FAILURES, Math.min(MAX_FAILURES, wanted))) {
        nextForgetAt = DeadlineIndex.after(now, left);
        return null;
      }
      failures.remove(oldest.getKey());
      return oldest;
    } finally {
      lock.unlock();
    }
  }
}
