package dev.latchkey.internal.writing;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Gate;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.table.Table;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Invalidates several keys: named, by tag or by a predicate.
 *
 * <p>They go in one step. If they went one by one, a value that had gone could be loaded again from
 * another that had not, and so outlive the call. For the same reason, if some key is locked by
 * another thread, the whole step is repeated once its lock is ours.
 */
public final class Invalidator<K, V> {
  /**
   * A key to invalidate, provided it has no other value than {@code expected}, if that is given.
   */
  public record Target<K>(int hash, K key, @Nullable Object expected) {}

  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Invalidations invalidations;
  private final Broadcast<K> broadcast;
  private final @Nullable SizeAdvice advice;

  public Invalidator(Store<K, V> store, KeyLocks<K, V> locks, Components<K, V> components) {
    this.store = store;
    this.locks = locks;
    lifetimes = components.lifetimes();
    entries = components.entries();
    invalidations = components.invalidations();
    broadcast = components.broadcast();
    advice = components.advice();
  }

  public Target<K> target(K key, @Nullable Object expected) {
    return new Target<>(entries.hash(key), key, expected);
  }

  /** Returns whether any of the keys had a value. */
  public boolean invalidate(List<Target<K>> targets, Deadline deadline) {
    return run(targets, null, deadline, () -> targets.forEach(target -> broadcast.key(target.key)));
  }

  public void invalidateTag(String tag, Deadline deadline) {
    if (!entries.isTagged()) {
      throw new IllegalStateException("invalidateTag needs a cache that was built with tags");
    }
    run(List.of(), tag, deadline, () -> broadcast.tag(tag));
  }

  /** Invalidates a key for the cache's link: without reporting back, and past the key's lock. */
  void revoke(K key) {
    run(List.of(target(key, null)), null, null, () -> {});
  }

  /** As {@link #revoke}, for a tag. */
  void revokeTag(String tag) {
    run(List.of(), tag, null, () -> {});
  }

  /**
   * Invalidates the keys that pass the test, also those that are only being loaded or remembered.
   */
  public boolean invalidateKeysIf(Predicate<? super K> test) {
    return scan(test, null);
  }

  /** Invalidates the entries that pass the test, stale ones too, and beats all loads under way. */
  public boolean invalidateEntriesIf(BiPredicate<? super K, ? super V> test) {
    awaitFirstValues();
    return scan(null, test);
  }

  /**
   * Waits for the threads that have locked a key with no value. One may be in {@code
   * computeIfAbsent}, whose result a test of values must get to see.
   */
  public void awaitFirstValues() {

    store.checkStack();
    long now = lifetimes.now();
    List<Claim<K, V>> locked;
    try (Store<K, V>.Hold hold = store.lock(null)) {
      locked =
          hold.claims().stream()
              .filter(
                  claim -> claim.isLockedByOther() && lifetimes.valueAt(claim.entry(), now) == null)
              .toList();
    }
    locked.forEach(claim -> locks.awaitRelease(claim, Deadline.FOREVER));
  }

  private boolean scan(
      @Nullable Predicate<? super K> keys, @Nullable BiPredicate<? super K, ? super V> values) {
    store.checkStack();
    List<Target<K>> targets = new ArrayList<>();
    List<Claim<K, V>> claims;
    boolean removed;
    try (Store<K, V>.Hold hold = store.lockAll()) {
      claims = hold.claims();
      invalidations.beginScan(values != null);
    }
    try {
      Set<Object> tested = new HashSet<>();
      for (Claim<K, V> claim : claims) {
        K key = claim.claimedKey();
        if (keys != null
            && !claim.isCollected()
            && tested.add(entries.mapKey(key))
            && keys.test(key)) {
          targets.add(new Target<>(claim.hash, key, null));
        }
      }
      List<Node<K, V>> nodes = new ArrayList<>();
      for (long position = 0; position < Table.END; nodes.clear()) {
        position = store.contents().walk(position, nodes);
        long now = lifetimes.now();
        for (Node<K, V> node : nodes) {
          K key = node.key();
          V value =
              lifetimes.keepsStaleValues()
                  ? lifetimes.staleValueAt(node, now)
                  : lifetimes.valueAt(node, now);
          if (key == null || (value == null && !lifetimes.isKnownAbsent(node, now))) {
            continue;
          }
          if (values != null
              ? value == null || values.test(key, value)
              : !tested.contains(entries.mapKey(key)) && requireNonNull(keys).test(key)) {
            targets.add(new Target<>(node.hash, key, values == null ? null : value));
          }
        }
      }
    } finally {
      // No other instance can be sent the predicate, so each clears.
      removed = run(targets, null, Deadline.FOREVER, broadcast::all, this::endScan);
    }
    return removed;
  }

  private void endScan() {
    try (Store<K, V>.Hold hold = store.lock(null)) {
      invalidations.endScan();
    }
  }

  private boolean run(
      List<Target<K>> targets,
      @Nullable String tag,
      @Nullable Deadline deadline,
      Runnable announce) {
    store.checkStack();
    return run(targets, tag, deadline, announce, () -> {});
  }

  /**
   * Invalidates the targets and the tag, and returns whether any key had a value. With no deadline
   * it goes past key locks. It announces the change even if the wait ends, as some keys have gone.
   *
   * @param end runs before the listeners, or what they load again would be beaten and reported to
   *     them without end
   */
  private boolean run(
      List<Target<K>> targets,
      @Nullable String tag,
      @Nullable Deadline deadline,
      Runnable announce,
      Runnable end) {
    int[] hashes = targets.stream().mapToInt(Target::hash).toArray();
    List<K> locked = new ArrayList<>();
    boolean removed = false;
    Deferred rest = null;
    Gate.Closure closure = null;

    Deferred reported = deadline == null ? null : broadcast.expect(announce);
    try {
      for (int known = -1, round = 0; known < locked.size(); round++) {
        known = locked.size();
        try (Guard turn = deadline == null || known == 0 ? null : locks.lockAll(locked, deadline)) {
          long now = lifetimes.now();
          Store<K, V>.Hold hold = tag == null ? store.lock(hashes) : store.lockAll();
          try {
            for (Target<K> target : tag == null ? targets : tagged(hold, tag)) {
              removed |=
                  invalidate(
                      hold.segment(target.hash), target, deadline == null ? null : locked, now);
            }
          } finally {
            try {
              noteTag(tag, hold);
            } finally {
              rest = Deferred.join(rest, hold.release());
            }
          }
        }

        if (known < locked.size()) { // What has gone must be known before a wait of any length.

          announce.run();
          Deferred.runAll(rest);
          rest = null;

          if (round > 0 && !store.gate.isClosed()) { // Or new lockers could keep it going for ever.
            closure = store.gate.close(closure);
          }
        }
      }
    } finally {
      try {
        store.gate.open(closure);
        end.run();
        announce.run();
      } finally {
        Deferred.runAll(Deferred.join(reported, rest));
      }
    }
    return removed;
  }

  private void noteTag(@Nullable String tag, Store<K, V>.Hold hold) {
    if (tag != null) {
      invalidations.noteTag(tag, hold.isIdle());
      if (advice != null) {
        advice.invalidateTag(tag);
      }
    }
  }

  private List<Target<K>> tagged(Store<K, V>.Hold hold, String tag) {
    List<Target<K>> targets = new ArrayList<>();
    for (Segment<K, V> segment : hold.segments()) {
      for (Node<K, V> node : segment.tagged(tag)) {
        K key = node.key();
        if (key != null) {
          targets.add(new Target<>(node.hash, key, null));
        }
      }
    }
    return targets;
  }

  /**
   * Adds the key to {@code locked} if another thread holds it; without that list, goes past its
   * lock.
   */
  private boolean invalidate(
      Segment<K, V> segment, Target<K> target, @Nullable List<K> locked, long now) {
    Node<K, V> node = segment.find(target.hash, target.key);
    Claim<K, V> claim = segment.guardAndFindClaim(target.hash, target.key, node);
    if (locked != null && claim != null && claim.isLockedByOther()) {
      locked.add(target.key);
      return false;
    }

    V present = lifetimes.valueAt(node, now);
    if (node != null && present != null && target.expected != null && target.expected != present) {
      segment.release(node);
      return false;
    }
    segment.invalidate(target.hash, node, claim, now);
    if (locked == null && claim != null && claim.isLocked()) {
      claim.lock().revoke();
    }
    return present != null;
  }
}
