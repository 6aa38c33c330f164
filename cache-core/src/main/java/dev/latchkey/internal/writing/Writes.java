package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Entries;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.store.Overwrites;
import dev.latchkey.internal.store.Parts;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Guard;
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
  private final Lifetimes<K, V> lifetimes;
  private final Entries<K, V> entries;
  private final Stats stats;
  private final Broadcast<K> broadcast;

  public Writes(Store<K, V> store, KeyLocks<K, V> locks, Parts<K, V> parts) {
    this.store = store;
    this.locks = locks;
    overwrites = new Overwrites<>(store, parts);
    lifetimes = parts.lifetimes();
    entries = parts.entries();
    stats = parts.stats();
    broadcast = parts.broadcast();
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
    Guard turn = null;
    try {
      while (true) {
        Contents<K, V> contents = store.contents();
        Node<K, V> node = contents.find(hash, key);
        long now = lifetimes.now();
        // What an expiry is asked depends on the present value, which must therefore stay.
        V basis = lifetimes.isVariable() ? lifetimes.valueAt(node, now) : null;
        long expiry =
            lifetime == UNSET ? lifetimes.deadline(hash, key, value, node, now) : now + lifetime;
        long refreshAt = lifetimes.refreshAt(hash, key, value, now);
        if (node != null
            && expected == Expect.ANYTHING
            && (basis != null || !lifetimes.isVariable())) {
          V old =
              overwrites.tryOverwrite(
                  contents, node, key, value, basis, weight, tags, expiry, refreshAt, now);
          if (old != null) {
            stats.count(Counter.PUTS);
            return old;
          }
        }
        Node<K, V> fresh = entries.create(hash, key, value, weight, tags, expiry, refreshAt, now);
        Object outcome = attempt(hash, key, fresh, expected, basis, now);
        if (!(outcome instanceof Obstacle obstacle)) {
          return found(outcome);
        }
        turn = await(obstacle, hash, key, turn, deadline);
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
    Object outcome = attempt(hash, key, null, expected, null, lifetimes.now());
    if (outcome instanceof Obstacle) {
      try (Guard turn = locks.lock(hash, key, deadline)) {
        outcome = attempt(hash, key, null, expected, null, lifetimes.now());
      }
    }
    return found(outcome);
  }

  /** Why a write has to try again: the key's lock, an eviction listener, or neither. */
  private record Obstacle(boolean locked, @Nullable EvictionNotice<?, ?> notice) {}

  /** Taking the key's lock gives this writer its turn, however busy the key is. */
  private @Nullable Guard await(
      Obstacle obstacle, int hash, K key, @Nullable Guard turn, Deadline deadline) {
    if (obstacle.notice != null) {
      obstacle.notice.await(deadline);
    }
    return obstacle.locked ? locks.lock(hash, key, deadline) : turn;
  }

  @SuppressWarnings("unchecked")
  private @Nullable V found(@Nullable Object outcome) {
    return (V) outcome;
  }

  /** Returns the value that was found, or an {@link Obstacle}. A null {@code fresh} removes. */
  private @Nullable Object attempt(
      int hash,
      K key,
      @Nullable Node<K, V> fresh,
      @Nullable Object expected,
      @Nullable V basis,
      long now) {
    Segment<K, V> segment = store.lock(hash);
    try {
      Node<K, V> node = segment.find(hash, key);
      node = fresh == null ? node : segment.makeWay(node, now);
      Claim<K, V> claim = segment.guardAndFindClaim(hash, key, node);
      if (claim != null && (claim.isLockedByOther() || (fresh != null && claim.notice() != null))) {
        return new Obstacle(claim.isLockedByOther(), claim.notice());
      }

      V present = lifetimes.valueAt(node, now);
      boolean matches =
          expected == Expect.ANYTHING
              || expected == present
              || (expected == Expect.ANY_VALUE && present != null);
      boolean outdated = matches && fresh != null && lifetimes.isVariable() && basis != present;
      if (outdated || (!matches && present != null)) {
        if (node != null && claim == null) {
          node.unguard();
        }
        return outdated ? new Obstacle(false, null) : present;
      }
      segment.defer(broadcast.keyLater(key));
      if (fresh == null || !matches) {
        segment.invalidate(hash, node, claim, now);
      } else {
        segment.store(node, claim, fresh, now);
        segment.overtake(hash, claim, true);
        stats.count(Counter.PUTS);
      }
      return present;
    } finally {
      store.unlock(segment);
    }
  }
}
