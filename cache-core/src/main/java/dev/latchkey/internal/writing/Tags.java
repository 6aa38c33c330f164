package dev.latchkey.internal.writing;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.store.Change;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Invalidates by tag. The tags of a load or update are not known until it ends, so each one under
 * way is told of the tag and checks its own result.
 */
public final class Tags<K, V> {
  /** A tagged entry's key, noted because the node may die and be replaced before its turn. */
  private record Target<K>(int hash, K key) {}

  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final Writes<K, V> writes;

  public Tags(Store<K, V> store, KeyLocks<K, V> locks, Writes<K, V> writes) {
    this.store = store;
    this.locks = locks;
    this.writes = writes;
  }

  public void invalidate(String tag, Deadline deadline) {
    if (!store.drafts.isTagged()) {
      throw new IllegalStateException("invalidateTag needs a cache that was built with tags");
    }
    try {
      for (Target<K> target : invalidateUnlocked(tag, false)) {
        Change<K, V> change;
        try (Guard guard = locks.lock(target.hash, target.key, deadline)) {
          change = requireNonNull(attempt(target, tag, store.lifetimes.now(), false));
        }
        store.finish(change);
      }
    } finally {
      store.broadcast.tag(tag); // Even if the wait ended: some entries have gone.
    }
  }

  /** Invalidates the tag for the cache's link: without reporting back, and past key locks. */
  void revoke(String tag) {
    var unused = invalidateUnlocked(tag, true);
  }

  /** Returns the keys that were left because another thread holds their lock. */
  private List<Target<K>> invalidateUnlocked(String tag, boolean revoke) {
    long now = store.lifetimes.now();
    List<Target<K>> targets = new ArrayList<>();
    for (Stripe<K, V> stripe : store.stripes) {
      mark(stripe, tag, targets);
    }
    List<Target<K>> locked = new ArrayList<>();
    for (Target<K> target : targets) {
      Change<K, V> change = attempt(target, tag, now, revoke);
      if (change == null) {
        locked.add(target);
      } else {
        store.finish(change);
      }
    }
    return locked;
  }

  /** In one hold of the lock, so that no result slips from a load into the table unseen. */
  private void mark(Stripe<K, V> stripe, String tag, List<Target<K>> targets) {
    stripe.lock();
    try {
      stripe.noteWriteOfAll();
      stripe.claims().forEach(claim -> claim.voidTag(tag));
      for (Node<K, V> node : stripe.tagged(tag)) {
        targets.add(new Target<>(node.hash, requireNonNull(node.key())));
      }
    } finally {
      stripe.unlock();
    }
  }

  /** Removes the key if it still has the tag. Returns null if another thread holds its lock. */
  private @Nullable Change<K, V> attempt(Target<K> target, String tag, long now, boolean revoke) {
    Stripe<K, V> stripe = store.stripe(target.hash);
    stripe.lock();
    try {
      Change<K, V> change = new Change<>(store.contents(), target.hash, now);
      Node<K, V> node = change.contents.find(target.hash, target.key);
      if (node != null && node.tags().contains(tag)) {
        Claim<K, V> claim = stripe.findClaim(target.hash, target.key);
        if (!revoke && claim != null && claim.isLockedByOther()) {
          return null;
        }
        writes.remove(target.hash, node, claim, change);
        if (revoke && claim != null) {
          claim.revoke();
        }
      }
      return change;
    } finally {
      stripe.unlock();
    }
  }
}
