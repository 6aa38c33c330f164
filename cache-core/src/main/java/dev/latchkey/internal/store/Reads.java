package dev.latchkey.internal.store;

import static java.util.Objects.requireNonNullElse;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.References;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.tasks.Deferred;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Reads entries, and does what a read means for eviction and expiry. A hit takes no lock. */
public final class Reads<K, V> {
  /** One miss in this many reads the clock, so that a cache that only misses still sweeps. */
  private static final int SWEEP_ODDS = 64;

  private final Store<K, V> store;
  private final Sweeper<K, V> sweeper;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Stats stats;
  private final @Nullable SizeAdvice advice;
  private final boolean timed;
  private final @Nullable References references;

  /** Whether futures can be stored. */
  private final boolean async;

  /** Set while the cache is being built, if it is. */
  private @Nullable DueReads<K, V> dueReads;

  /** Hears of reads without a loader that find their entry due for a refresh. */
  public interface DueReads<K, V> {
    void onDue(Node<K, V> node, K key, long now);
  }

  public Reads(Store<K, V> store, Components<K, V> components, boolean async) {
    this.async = async;
    this.store = store;
    sweeper = store.sweeper;
    lifetimes = components.lifetimes();
    entries = components.entries();
    stats = components.stats();
    advice = components.advice();
    timed = lifetimes.isTimed();
    references = entries.references();
  }

  public void onDue(DueReads<K, V> listener) {
    dueReads = listener;
  }

  /** Returns the key's current value without counting as use. */
  public @Nullable V peek(Object key) {
    int hash = entries.hash(key);
    V value = stored(hash, key);
    return value != null ? value : arrived(hash, key);
  }

  private @Nullable V stored(int hash, Object key) {
    Node<K, V> node = store.find(hash, key);
    return node == null ? null : lifetimes.valueAt(node, lifetimes.now());
  }

  /**
   * Follows a miss. A stored future runs the user's callbacks before the cache's, and can be joined
   * before either, so its value counts from when it is done. That may be stored at any moment, so
   * the table is searched again afterwards.
   */
  public @Nullable V arrived(int hash, Object key) {
    if (!async) {
      return null;
    }
    Claim<K, V> claim = store.findClaim(hash, key);
    Claim.Work<K, V> load = claim == null ? null : claim.load();
    V value = load == null ? null : load.arrived();
    return value != null ? value : stored(hash, key);
  }

  /** Returns the key's current value and counts that as use; or removes it, if its time is up. */
  public @Nullable V get(int hash, K key) {
    Node<K, V> node = store.find(hash, key);
    if (node == null) {
      miss(hash);
      return arrived(hash, key);
    }
    long now = timed ? lifetimes.now() : 0;
    V value = hit(node, now);
    return value != null ? value : useOrRemove(node, key, now);
  }

  /** The end of {@link #get} in a cache that has neither deadlines nor references. */
  @SuppressWarnings("unchecked")
  public @Nullable V bareHit(int hash, @Nullable Node<K, V> node) {
    if (node == null) {
      return miss(hash);
    }
    node.touch();
    return (V) node.storedValue();
  }

  /** As {@link #hit}, for a caller that has a loader. It counts in the statistics too. */
  public @Nullable V countedHit(@Nullable Node<K, V> node, long now) {
    // A guarded node may have a refresh that readers must wait for.
    V value = node == null || node.isGuarded() ? null : hit(node, now);
    if (node != null && value != null) {
      stats.hit(node, now);
    }
    return value;
  }

  /** Returns the node's value and counts that as use, if the read calls for nothing else. */
  @SuppressWarnings("unchecked")
  private @Nullable V hit(Node<K, V> node, long now) {
    Object value = timed ? lifetimes.freshValueAt((TimedNode<K, V>) node, now) : node.storedValue();
    if (references != null) {
      value = references.hasCleared() ? null : node.unwrap(value);
    }
    if (value == null || (timed && sweeper.isWanted(now))) {
      return null;
    }
    node.touch();
    return (V) value;
  }

  private @Nullable V miss(int hash) {
    store.contents().noteMiss(hash);
    if ((timed || references != null) && ThreadLocalRandom.current().nextInt(SWEEP_ODDS) == 0) {
      Deferred.runAll(store.assist(lifetimes.now()));
    }
    return null;
  }

  private @Nullable V useOrRemove(Node<K, V> node, K key, long now) {
    V value = use(node, key, now);
    if (value != null && dueReads != null && lifetimes.isRefreshDue(node, now)) {
      dueReads.onDue(node, key, now);
      return requireNonNullElse(lifetimes.valueAt(node, now), value); // It may have ended already.
    }
    if (value == null
        && timed
        && DeadlineIndex.isDue(lifetimes.dueAt(node, now), now)
        && store.maySweep()) {
      store.checkStack();
      Segment<K, V> segment = store.contents().tryLock(node.hash); // Or else a sweep will.
      if (segment != null) {
        try {
          if (segment.find(node.hash, key) == node) {
            segment.expirations.expireIfDue(node, now);
          }
        } finally {
          store.unlockAfterRead(segment, now);
        }
      }
    }
    return value;
  }

  /**
   * Returns the node's value if it is current, counts that as use, and does a share of sweeping.
   */
  public @Nullable V use(Node<K, V> node, K key, long now) {
    // Before the value, so that a write in between makes the move fail.
    long deadline = lifetimes.readsMoveDeadlines() ? ((TimedNode<K, V>) node).deadline() : 0;
    V value = lifetimes.valueAt(node, now);
    if (value == null) {
      return null;
    }
    node.touch();
    if (lifetimes.readsMoveDeadlines() && node instanceof TimedNode<K, V> entry) {
      long next = lifetimes.deadlineAfterRead(entry, key, value, deadline, now);
      if (next != deadline) {
        moveDeadline(entry, key, value, deadline, next, now);
      }
    }
    Deferred.runAll(store.assist(now));
    return value;
  }

  /**
   * A read may move only the deadline of the very value that it read, so it keeps writers out while
   * it checks that. If another thread is busy with the node, that one sets the deadline instead.
   */
  private void moveDeadline(TimedNode<K, V> node, K key, V value, long seen, long next, long now) {
    if (lifetimes.keepsStaleValues() && lifetimes.now() - seen >= 0) {
      return; // It was ended after this read took the time, and must stay so.
    }
    if (advice != null) {
      advice.retime(node.hash, next);
    }
    store.checkStack();
    boolean later = next - seen > 0;
    if (later && node.tryLock()) {
      if (node.deadline() == seen && node.value() == value) {
        node.setDeadline(next);
      }
      node.unlock();
    } else if (!later || node.isGuarded()) {
      retime(
          node.hash,
          key,
          now,
          present ->
              present != node
                      || node.value() != value
                      || (later ? node.deadline() != seen : node.deadline() - next < 0)
                  ? null
                  : next);
    }
  }

  /** Gives the key's current value, if it has one, this deadline. */
  public void setDeadline(K key, long lifetime) {
    long now = lifetimes.now();
    retime(
        entries.hash(key),
        key,
        now,
        node -> lifetimes.valueAt(node, now) == null ? null : now + lifetime);
  }

  /** Ends the life of this very value, if the key still has it. */
  public void expire(int hash, K key, V value) {
    store.checkStack();
    long now = lifetimes.now();
    if (lifetimes.keepsStaleValues()) {
      // It moves even a deadline that has passed, so that a slow read of the value cannot.
      retime(
          hash,
          key,
          now,
          node -> node.value() == value ? now + Math.min(0, node.deadline() - now - 1) : null);
      return;
    }
    Segment<K, V> segment = store.lock(hash);
    try {
      Node<K, V> node = segment.find(hash, key);
      if (node != null) {
        segment.guard(node);
        if (node.value() == value) {
          segment.remove(node, RemovalCause.EXPIRED, now);
        } else {
          segment.release(node);
        }
      }
    } finally {
      store.unlock(segment);
    }
  }

  /** Sets the deadline that {@code choice} gives for the guarded node, unless that is null. */
  private void retime(int hash, K key, long now, Function<TimedNode<K, V>, @Nullable Long> choice) {
    store.checkStack();
    Segment<K, V> segment = store.lock(hash);
    try {
      if (segment.find(hash, key) instanceof TimedNode<K, V> node) {
        segment.guard(node);
        try {
          Long deadline = choice.apply(node);
          if (deadline != null) {
            segment.contents.snapshots.preserve(node);
            node.setDeadline(deadline);
            if (advice != null) {
              advice.retime(hash, deadline);
            }
            segment.expirations.schedule(node, now);
          }
        } finally {
          segment.release(node);
        }
      }
    } finally {
      store.unlockAfterRead(segment, now);
    }
  }
}
