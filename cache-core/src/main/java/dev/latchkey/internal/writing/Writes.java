package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.store.Overwrites;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Writes and removals of one key. */
public final class Writes<K, V> {
  /** What a write expects to find, besides one particular instance or null for nothing. */
  public enum Expect {
    ANYTHING,
    ANY_VALUE
  }

  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final Overwrites<K, V> overwrites;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Stats stats;
  private final Broadcast<K> broadcast;
  private final Leases<V> leases;

  public Writes(Store<K, V> store, KeyLocks<K, V> locks, Components<K, V> components) {
    this.store = store;
    this.locks = locks;
    overwrites = new Overwrites<>(store, components);
    lifetimes = components.lifetimes();
    entries = components.entries();
    stats = components.stats();
    broadcast = components.broadcast();
    leases = components.removals().leases;
  }

  /** Puts the entries one by one. A value that moves from one of the keys to another stays open. */
  public void putAll(Map<K, V> all, Deadline deadline) {
    store.checkStack();
    try (Leases<V>.Hold values = leases.hold(all.values())) {
      for (Map.Entry<K, V> entry : all.entrySet()) {
        K key = entry.getKey();
        put(entries.hash(key), key, entry.getValue(), Expect.ANYTHING, UNSET, deadline);
        values.releaseNext();
      }
    }
  }

  /**
   * Stores a value, provided the key's present one is as expected. A write that expects a value and
   * finds none invalidates the key, since a load under way or a copy elsewhere may have that value.
   *
   * @param expected an {@link Expect}, the very instance, or null for no value
   * @param lifetime the exact lifetime, or UNSET
   * @return the value that was found, whether or not it was as expected
   */
  public @Nullable V put(
      int hash, K key, V value, @Nullable Object expected, long lifetime, Deadline deadline) {
    store.checkStack();
    int weight = entries.weigh(key, value);
    Set<String> tags = entries.tags(key, value);
    KeyLocks<K, V>.Held turn = null;
    try {
      for (int tries = 0; ; tries++) {
        Contents<K, V> contents = store.contents();
        Node<K, V> node = contents.find(hash, key);
        long now = lifetimes.now();
        // What an expiry is asked depends on the present value and deadline, which must stay.
        long basis = lifetimes.basis(node);
        V seen = lifetimes.isVariable() ? lifetimes.valueAt(node, now) : null;
        long expiry =
            lifetime == UNSET ? lifetimes.deadline(hash, key, value, node, now) : now + lifetime;
        long refreshAt = lifetimes.refreshAt(hash, key, value, now);
        if (node != null
            && expected == Expect.ANYTHING
            && (seen != null || !lifetimes.isVariable())) {
          V old =
              overwrites.tryOverwrite(
                  contents, node, key, value, seen, basis, weight, tags, expiry, refreshAt, now);
          if (old != null) {
            stats.count(Counter.PUTS);
            return old;
          }
        }
        Node<K, V> fresh = entries.create(hash, key, value, weight, tags, expiry, refreshAt, now);
        Object outcome = attempt(hash, key, fresh, expected, seen, basis, tries, now, turn);
        if (!(outcome instanceof Obstacle obstacle)) {
          return found(outcome);
        }
        if (obstacle.notice != null) {
          if (turn != null) {
            turn.close();
            turn = null;
          }
          obstacle.notice.await(deadline);
        } else if (obstacle.locked) {
          turn = locks.lock(hash, key, deadline); // It gives us our turn, however busy the key is.
        }
      }
    } finally {
      if (turn != null) {
        turn.close();
      }
    }
  }

  /** As {@link #put}, but removes the key, and with it any remembered failure or absence. */
  public @Nullable V remove(int hash, K key, Object expected, Deadline deadline) {
    store.checkStack();
    Object outcome = attempt(hash, key, null, expected, null, 0, 0, lifetimes.now(), null);
    if (outcome instanceof Obstacle) {
      try (KeyLocks<K, V>.Held turn = locks.lock(hash, key, deadline)) {
        outcome = attempt(hash, key, null, expected, null, 0, 0, lifetimes.now(), turn);
      }
    }
    return found(outcome);
  }

  /** Why a write has to try again: the key's lock, an eviction listener, or neither. */
  private record Obstacle(boolean locked, @Nullable EvictionNotice<?, ?> notice) {}

  @SuppressWarnings("unchecked")
  private @Nullable V found(@Nullable Object outcome) {
    return (V) outcome;
  }

  /**
   * Returns the value that was found, or an {@link Obstacle}. A null {@code fresh} removes.
   *
   * @param seen the value from which {@code fresh} got its times
   * @param turn the key's lock, if it was taken for this write; listeners run after it is released
   */
  private @Nullable Object attempt(
      int hash,
      K key,
      @Nullable Node<K, V> fresh,
      @Nullable Object expected,
      @Nullable V seen,
      long basis,
      int tries,
      long now,
      KeyLocks<K, V>.@Nullable Held turn) {
    Node<K, V> guarded = null;
    Segment<K, V> segment = store.lock(hash);
    try {
      Node<K, V> node = segment.find(hash, key);
      Claim<K, V> claim = segment.guardAndFindClaim(hash, key, node);
      guarded = claim == null ? node : null;
      // From here on the garbage collector cannot take it.
      V present = lifetimes.valueAt(node, now);
      if (fresh != null
          && node != null
          && present == null
          && segment.expireForListener(node, now) == null) {
        node = null;
        claim = segment.findClaim(hash, key);
      }
      if (claim != null && (claim.isLockedByOther() || (fresh != null && claim.notice() != null))) {
        return new Obstacle(claim.isLockedByOther(), claim.notice());
      }
      boolean matches =
          expected == Expect.ANYTHING
              || expected == present
              || (expected == Expect.ANY_VALUE && present != null);
      if (!matches && present != null) {
        return present;
      }
      if (matches
          && fresh != null
          && ((lifetimes.isVariable() && seen != present)
              || lifetimes.hasMoved(present == null ? null : node, basis, tries))) {
        return new Obstacle(false, null);
      }
      segment.defer(broadcast.keyLater(key));
      guarded = null;
      if (fresh == null || !matches) {
        segment.invalidate(hash, node, claim, now);
      } else {
        segment.store(node, claim, fresh, now);
        segment.beat(hash, claim, true);
        stats.count(Counter.PUTS);
      }
      return present;
    } finally {
      if (guarded != null) {
        guarded.unguard();
      }
      if (turn == null) {
        store.unlock(segment);
      } else {
        turn.defer(store.unlockQuietly(segment));
      }
    }
  }
}
