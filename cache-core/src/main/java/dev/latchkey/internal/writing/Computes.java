package dev.latchkey.internal.writing;

import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Overwrites;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.ThinLock;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Postponed;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** The {@code compute} family: a read-modify-write of one key, under its lock. */
public final class Computes<K, V> {
  /** When a {@link #compute} calls its function. */
  public enum When {
    ALWAYS,
    /** It is a load in all but name, so the cache's link is not told. */
    ABSENT,
    /**
     * An absent key is invalidated, since a load under way or a copy elsewhere may have a value.
     */
    PRESENT
  }

  private final Store<K, V> store;
  private final KeyLocks<K, V> locks;
  private final Edits<K, V> steps;
  private final EditReads<K, V> reads;
  private final Overwrites<K, V> overwrites;
  private final ExpiryRules<K, V> lifetimes;
  private final Invalidations invalidations;
  private final Broadcast<K> broadcast;
  private final Stats stats;

  public Computes(Store<K, V> store, KeyLocks<K, V> locks, Components<K, V> components) {
    this.store = store;
    this.locks = locks;
    steps = new Edits<>(components);
    reads = new EditReads<>(store, components, steps);
    overwrites = new Overwrites<>(store, components);
    lifetimes = components.lifetimes();
    invalidations = components.invalidations();
    broadcast = components.broadcast();
    stats = components.stats();
  }

  /**
   * Gives the key the value that {@code function} makes of its present one, null meaning none, and
   * returns that.
   *
   * @param lifetime the new value's exact lifetime, or UNSET
   */
  public @Nullable V compute(
      int hash,
      K key,
      When when,
      long lifetime,
      BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function) {
    store.checkStack();
    boolean outermost = store.contents().hasRemovalConsumer() && Postponed.begin();
    try {
      return lockAndCompute(hash, key, when, lifetime, function);
    } finally {
      Postponed.end(outermost);
    }
  }

  private @Nullable V lockAndCompute(
      int hash,
      K key,
      When when,
      long lifetime,
      BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function) {
    if (when != When.ABSENT) {
      ThinLock<K, V> thin = locks.tryThinLock(hash, key);
      if (thin != null) {
        return overwrite(thin, lifetime, function);
      }
    }
    WaitGraph.enter(Edits.FRAME);
    Edit<K, V> edit = null;
    long since;
    Contents<K, V> contents;
    try {
      while (true) {
        edit = newEdit(locks.acquire(hash, key, Deadline.FOREVER));
        since = invalidations.sequence();
        contents = store.contents();
        if (reads.read(edit, contents)) {
          break;
        }
        Edit<K, V> unread = edit;
        edit = null;
        release(store.lock(hash), unread);
        unread.awaitListener(Deadline.FOREVER);
      }
      if (when == When.PRESENT && edit.value == null) {
        edit.set(null);
      } else if (when != When.ABSENT || edit.value == null) {
        edit.set(function.apply(key, edit.value));
        edit.changed = when != When.ABSENT || edit.value != null;
      }
    } catch (Throwable t) {
      if (edit != null) {
        release(store.lock(hash), edit);
      }
      throw t;
    } finally {
      WaitGraph.exit();
    }
    return commit(edit, contents, since, lifetime, when != When.ABSENT);
  }

  /** Replaces a value without its segment, or else goes on as if the key had been claimed. */
  private @Nullable V overwrite(
      ThinLock<K, V> thin,
      long lifetime,
      BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function) {
    // Under the lock, since tags that are invalidated while no key is locked are not told apart.
    long since = invalidations.sequence();
    V value = null;
    Node<K, V> fresh = null;
    long basis = 0;
    try {
      value = function.apply(thin.key, thin.value);
      if (value != null && !thin.isInflated()) {
        long now = lifetimes.now();
        basis = lifetimes.basis(thin.node);
        fresh = steps.create(thin.node.hash, thin.key, value, thin.node, lifetime, now);
        if (overwrites.tryCommit(thin, value, fresh, basis, now)) {
          stats.count(Counter.PUTS);
          return value;
        }
      }
    } catch (Throwable t) {
      Edit<K, V> edit = inflate(thin, value);
      release(store.lock(edit.claim.hash), edit); // Reports the value, if there was one.
      throw t;
    }
    Edit<K, V> edit = inflate(thin, value);
    edit.fresh = fresh;
    edit.basis = basis;
    return commit(edit, thin.contents, since, lifetime, true);
  }

  private Edit<K, V> inflate(ThinLock<K, V> thin, @Nullable V value) {
    Claim<K, V> claim = thin.inflate(store);
    Edit<K, V> edit =
        newEdit(claim != null ? claim : locks.acquire(thin.node.hash, thin.key, Deadline.FOREVER));
    edit.original = thin.value;
    edit.borrowed = claim != null && thin.contents.hasRemovalConsumer();
    edit.revocations = claim != null ? 0 : -1; // A lock that was lost counts as revoked.
    edit.set(value);
    return edit;
  }

  /** Returns an edit of a locked key, or unlocks the key and throws. */
  private Edit<K, V> newEdit(Claim<K, V> claim) {
    try {
      return new Edit<>(claim);
    } catch (Throwable t) {
      Deferred.runAll(locks.release(store.lock(claim.hash), claim));
      throw t;
    }
  }

  /** Stores the edit and unlocks its key, in one hold of the segment. */
  private @Nullable V commit(
      Edit<K, V> edit, Contents<K, V> contents, long since, long lifetime, boolean announce) {
    int hash = edit.claim.hash;
    Segment<K, V> segment = null;
    try {
      if (edit.changed) {
        long now = lifetimes.now();
        for (int tries = 0; ; tries++) {
          reads.prepare(edit, lifetime, now);
          segment = store.lock(hash);
          if (reads.isReady(segment, edit, tries, now)) {
            break;
          }
          Segment<K, V> locked = segment;
          segment = null;
          edit.later = Deferred.join(edit.later, store.unlockQuietly(locked));
          edit.awaitListener(Deadline.FOREVER);
        }
        segment.defer(announce ? broadcast.keyLater(edit.key()) : null);
        boolean beaten = steps.isBeaten(edit, edit.isRevoked(), since);
        steps.commit(segment, edit, contents, beaten, edit.claim.entry(), now);
      }
      return edit.value;
    } finally {
      release(segment != null ? segment : store.lock(hash), edit);
    }
  }

  private void release(Segment<K, V> segment, Edit<K, V> edit) {
    try {
      steps.abandon(segment, edit);
    } finally {
      Deferred.runAll(Deferred.join(edit.later, locks.release(segment, edit.claim)));
    }
  }
}
