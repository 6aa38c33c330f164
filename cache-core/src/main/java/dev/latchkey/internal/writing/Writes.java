package dev.latchkey.internal.writing;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Outlined;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Change;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Draft;
import dev.latchkey.internal.store.Shortcuts;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.store.Work.Fate;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Guard;
import java.lang.invoke.MethodHandles;
import org.jspecify.annotations.Nullable;

/** Writes and removals of one key. */
public final class Writes<K, V> {
  /** What a write expects to find, besides one particular instance or null for nothing. */
  public enum Expect {
    ANYTHING,
    ANY_VALUE
  }

  private static final Outlined APPLY =
      new Outlined(
          MethodHandles.lookup(),
          "apply",
          Change.class,
          int.class,
          Object.class,
          Object.class,
          Object.class,
          long.class,
          Deadline.class);

  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;

  private final @Nullable Shortcuts<K, V> shortcuts;

  public Writes(Store<K, V> store, KeyLocks<K, V> locks) {
    this.store = store;
    this.locks = locks;
    this.shortcuts = store.shortcuts;
  }

  public void put(int hash, K key, V value, Deadline deadline) {
    if (shortcuts != null && shortcuts.put(hash, key, value)) {
      store.broadcast.key(key);
      return;
    }
    try {
      var unused =
          (Change<?, ?>)
              APPLY.handle.invokeExact(
                  this, hash, key, value, (Object) Expect.ANYTHING, UNSET, deadline);
    } catch (Throwable t) {
      throw Outlined.rethrow(t);
    }
  }

  public void invalidate(int hash, K key, Deadline deadline) {
    apply(hash, key, null, Expect.ANYTHING, UNSET, deadline);
  }

  /**
   * Stores a value, or removes the key if that is null, provided its present value is as expected.
   *
   * @param expected an {@link Expect}, the very instance, or null for no value
   * @param lifetime the exact lifetime, or UNSET
   * @return the value that was found, whether or not it was as expected
   */
  public @Nullable V write(
      int hash,
      K key,
      @Nullable V value,
      @Nullable Object expected,
      long lifetime,
      Deadline deadline) {
    store.requireStripes();
    return apply(hash, key, value, expected, lifetime, deadline).previous;
  }

  private Change<K, V> apply(
      int hash,
      K key,
      @Nullable V value,
      @Nullable Object expected,
      long lifetime,
      Deadline deadline) {
    Change<K, V> change = attempt(hash, key, value, expected, lifetime);
    if (change == null) {
      try (Guard guard = locks.lock(hash, key, deadline)) {
        change = requireNonNull(attempt(hash, key, value, expected, lifetime));
      }
    }
    if (change.matched) {
      store.broadcast.key(key);
    }
    store.finish(change);
    return change;
  }

  /** Invalidates a key for the cache's link: without reporting back, and past the key's lock. */
  void revoke(int hash, K key) {
    long now = store.lifetimes.now();
    Change<K, V> change;
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.lock();
    try {
      change = new Change<>(store.contents(), hash, now);
      Claim<K, V> claim = stripe.findClaim(hash, key);
      remove(hash, change.contents.find(hash, key), claim, change);
      if (claim != null) {
        claim.revoke();
      }
    } finally {
      stripe.unlock();
    }
    store.finish(change);
  }

  /** Returns null if another thread holds the key's lock. */
  private @Nullable Change<K, V> attempt(
      int hash, K key, @Nullable V value, @Nullable Object expected, long lifetime) {
    Stripe<K, V> stripe = store.stripe(hash);
    while (true) {
      long now = store.lifetimes.now();
      Draft draft =
          value == null
              ? null
              : store.drafts.draft(store.contents(), hash, key, value, now, lifetime);
      stripe.lock();
      try {
        Claim<K, V> claim = stripe.findClaim(hash, key);
        if (claim != null && claim.isLockedByOther()) {
          return null;
        }
        Change<K, V> change = new Change<>(store.contents(), hash, now);
        Node<K, V> node = change.contents.find(hash, key);
        change.previous = store.lifetimes.valueAt(node, now);
        change.matched = matches(expected, change.previous);
        if (!change.matched) {
          return change;
        }
        if (value == null || draft == null) {
          remove(hash, node, claim, change);
          return change;
        }
        if (store.drafts.suits(draft, node, now)) {
          node = store.editor.reserve(change.contents, node, hash, key);
          store.assignAlone(stripe, node, value, draft, change);
          noteAssigned(hash, claim, change);
          return change;
        }
      } finally {
        stripe.unlock();
      }
    }
  }

  private static boolean matches(@Nullable Object expected, @Nullable Object found) {
    return expected == Expect.ANYTHING
        || expected == found
        || (expected == Expect.ANY_VALUE && found != null);
  }

  /** Needs the stripe's lock. */
  void noteAssigned(int hash, @Nullable Claim<K, V> claim, Change<K, V> change) {
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.noteWrite(hash);
    store.overtake(stripe, claim, Fate.OVERWRITTEN, change);
    store.stats.count(Counter.PUTS);
  }

  /** Needs the stripe's lock. */
  void remove(
      int hash, @Nullable Node<K, V> node, @Nullable Claim<K, V> claim, Change<K, V> change) {
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.noteWrite(hash);
    if (node != null && node.isLive()) {
      store.editor.remove(stripe, node, RemovalCause.EXPLICIT, change);
    }
    store.overtake(stripe, claim, Fate.INVALIDATED, change);
  }
}
