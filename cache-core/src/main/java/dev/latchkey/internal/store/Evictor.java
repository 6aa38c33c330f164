package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.parking.Polling;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/**
 * Makes each writer pay for the weight that it added: on its own thread, after it has unlocked its
 * segment, and one lock at a time.
 */
final class Evictor<K, V> {
  /**
   * Sweeps that may find nothing expired, before a writer evicts instead. When reads have put every
   * deadline off, a search for an expired entry would visit the whole cache.
   */
  private static final int VAIN_SWEEPS = 2;

  private final Sweeper<K, V> sweeper;

  Evictor(Sweeper<K, V> sweeper) {
    this.sweeper = sweeper;
  }

  /**
   * Gives a writer's new nodes to the policy, and pays its debt and any that other writers could
   * not. Returns what is left to do, and never throws for want of memory.
   */
  @Nullable Deferred settle(
      Contents<K, V> contents, @Nullable Arrival<K, V> arrivals, long debt, long now) {
    Budget budget = contents.budget;
    if (budget == null) {
      return null;
    }
    long left = debt + budget.takeArrears();
    if (arrivals == null && left <= 0) {
      return null;
    }
    Deferred deferred = null;
    Arrival<K, V> each = arrivals;
    for (; each != null && each.next != null; each = each.next) {
      // One by one, so that each has to win its place as it would alone.
      long share = Math.min(left, each.weight);
      left -= share;
      deferred = Deferred.join(deferred, pay(contents, each, share, false, now));
    }
    deferred = Deferred.join(deferred, pay(contents, each, left, false, now));
    return Deferred.join(deferred, requireNonNull(contents.policy).leave());
  }

  /** Evicts down to a maximum that has been lowered. */
  @Nullable Deferred shrink(Contents<K, V> contents, long now) {
    return Deferred.join(
        pay(contents, null, 0, true, now), requireNonNull(contents.policy).leave());
  }

  /**
   * Gives the policy the first arrival, and pays a debt. If memory runs out, the next writer pays
   * the rest.
   */
  private @Nullable Deferred pay(
      Contents<K, V> contents,
      @Nullable Arrival<K, V> arrival,
      long debt,
      boolean shrinks,
      long now) {
    Budget budget = requireNonNull(contents.budget);
    SharedPolicy<K, V> policy = requireNonNull(contents.policy);
    Deferred deferred = null;
    long left = debt;
    try {
      try {
        // Clearing ends all debts.
        for (int sweeps = VAIN_SWEEPS, looks = 0;
            !contents.isRetired() && isOwing(budget, left, shrinks); ) {
          if (sweeps > 0 && sweeper.isAnyDue(now)) {
            long before = contents.size();
            deferred = Deferred.join(deferred, sweeper.sweep(now, true));
            sweeps -= shrinks || contents.size() < before ? 0 : 1;
            continue;
          }
          Node<K, V> victim = policy.exchange(Arrival.take(arrival), true);
          if (victim == null) {
            // The rest are in buffers or with writers, who must keep none back while they wait.
            for (Arrival<K, V> later = arrival; later != null; later = later.next) {
              handOver(policy, later);
            }
            policy.emptyBuffers();
            Polling.pause(looks++);
            continue;
          }
          Segment<K, V> segment = lockFor(contents, victim);
          try {
            segment.owe(left, now);
            if (!contents.isRetired()) {
              segment.evict(victim);
            }
          } finally {
            left = segment.takeDebt();
            deferred = Deferred.join(deferred, segment.takeDeferredAndUnlock());
          }
        }
        left = 0;
      } finally {
        handOver(policy, arrival);
      }
    } catch (VirtualMachineError | IllegalStateException noMemoryOrCalledByAKey) {
      budget.passOn(left);
    }
    return deferred;
  }

  private void handOver(SharedPolicy<K, V> policy, @Nullable Arrival<K, V> arrival) {
    Node<K, V> node = Arrival.take(arrival);
    if (node != null) {
      policy.exchange(node, false);
    }
  }

  private Segment<K, V> lockFor(Contents<K, V> contents, Node<K, V> victim) {
    try {
      return contents.lock(victim.hash);
    } catch (Throwable t) {
      requireNonNull(contents.policy).putBack(victim);
      throw t;
    }
  }

  /** Returns false if the debt is nothing, or has now been charged. */
  private static boolean isOwing(Budget budget, long debt, boolean shrinks) {
    return shrinks ? budget.isExceeded() : debt > 0 && !budget.tryCharge(debt);
  }
}
