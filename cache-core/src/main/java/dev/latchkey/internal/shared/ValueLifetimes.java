package dev.latchkey.internal.shared;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.executors.Timers;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.fills.Origin;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Reads;
import dev.latchkey.internal.store.Store;
import java.lang.ref.WeakReference;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Gives values that pass through a shared level the age and the end that they have there.
 *
 * <p>The entry's deadline does that where it can. But an entry may have none, or one that reads put
 * off, or one that also tells when to refresh it. Its value then gets a timer. Timers whose values
 * have left are dropped whenever their number has doubled, so they stay in proportion to the cache.
 */
public final class ValueLifetimes<K, V> {
  private static final int FEWEST_TO_PRUNE = 1_024;

  /** A timer is set early by a fiftieth of the time, up to this, as it can only fire late. */
  private static final long MAX_LEAD = MILLISECONDS.toNanos(100);

  /** How soon a timer looks again for a value that a load has yet to store. */
  private static final long RETRY = MILLISECONDS.toNanos(10);

  /** The pauses double up to this, since the load may be another, which has stalled. */
  private static final long LONGEST_RETRY = MILLISECONDS.toNanos(1_000);

  private final Store<K, V> store;
  private final Reads<K, V> reads;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Timers timers;
  private final Map<Copy, Copy> timed = new ConcurrentHashMap<>();
  private final AtomicInteger pruneAt = new AtomicInteger(FEWEST_TO_PRUNE);

  /**
   * A value's times.
   *
   * @param loadedAt on the cache's clock, as is {@code endsAt}
   * @param timerAt on the system's clock
   */
  record Times<K, V>(ValueLifetimes<K, V> values, long loadedAt, long endsAt, long timerAt)
      implements Origin<K, V> {
    @Override
    public Node<K, V> create(int hash, K key, V value, @Nullable Node<K, V> current, long now) {
      return values.create(this, hash, key, value, current, now);
    }
  }

  public ValueLifetimes(
      Store<K, V> store, Reads<K, V> reads, Components<K, V> components, Timers timers) {
    this.store = store;
    this.reads = reads;
    this.lifetimes = components.lifetimes();
    this.entries = components.entries();
    this.timers = timers;
  }

  Times<K, V> origin(long age, long left) {
    long now = lifetimes.now();
    long lead = Math.min(left / 50, MAX_LEAD);
    return new Times<>(this, now - age, now + left, System.nanoTime() + left - lead);
  }

  private Node<K, V> create(
      Times<K, V> origin, int hash, K key, V value, @Nullable Node<K, V> current, long now) {
    boolean moves = lifetimes.readsMoveDeadlines();
    long afterWrite = lifetimes.get(ExpiryRules.Rule.AFTER_WRITE);
    long deadline = lifetimes.deadline(hash, key, value, current, moves ? now : origin.loadedAt);
    if (afterWrite != UNSET) {
      deadline = earlier(deadline, origin.loadedAt + afterWrite);
    }
    boolean ownRuleEndsIt = afterWrite != UNSET && afterWrite <= origin.endsAt - origin.loadedAt;
    boolean mayShorten =
        (moves || afterWrite != UNSET) && (!lifetimes.refreshes() || lifetimes.needsFullNodes());
    Node<K, V> node =
        entries.create(
            hash,
            key,
            value,
            entries.weigh(key, value),
            entries.tags(key, value),
            mayShorten ? earlier(deadline, origin.endsAt) : deadline,
            lifetimes.refreshAt(hash, key, value, origin.loadedAt),
            origin.loadedAt);
    if (node instanceof FullNode<K, V> times) {
      times.noteRead(now);
    }
    if (!ownRuleEndsIt && (moves || !mayShorten)) {
      watch(new Copy(hash, key, value), origin.timerAt - System.nanoTime());
    }
    return node;
  }

  private static long earlier(long one, long other) {
    return one - other < 0 ? one : other;
  }

  private void watch(Copy copy, long delay) {
    for (Copy before; (before = timed.putIfAbsent(copy, copy)) != null; ) {
      before.forget(); // The same instance has been loaded again.
    }
    copy.arm(delay);
    int limit = pruneAt.get();
    if (timed.size() >= limit && pruneAt.compareAndSet(limit, Integer.MAX_VALUE)) {
      try {
        timed.keySet().stream().filter(Copy::hasLeft).forEach(Copy::forget);
      } finally {
        pruneAt.set((int) Math.max(FEWEST_TO_PRUNE, Math.min(2L * timed.size(), 1 << 30)));
      }
    }
  }

  /** One value of one key. It does not keep the value, and its timer does not keep it. */
  @SuppressWarnings("ReferenceEquality") // An equal copy may have taken this one's place.
  private final class Copy extends WeakReference<V> {
    private final int hash;
    private final int identity;
    private final K key;
    private volatile @Nullable Future<?> timer;

    /** Used by one timer after the other. */
    private long retry = RETRY;

    Copy(int hash, K key, V value) {
      super(value);
      this.hash = hash;
      this.identity = System.identityHashCode(value);
      this.key = key;
    }

    void arm(long delay) {
      timer = timers.after(delay, this, copy -> copy.expire());
    }

    private void expire() {
      V value = get();
      if (value != null && timed.get(this) == this) {
        reads.expire(hash, key, value);
      }
      if (hasLeft()) {
        forget();
      } else if (timed.get(this) == this) {
        long pause = retry;
        retry = Math.min(2 * pause, LONGEST_RETRY);
        arm(pause);
      }
    }

    /** The claim is read first, because a load stores its value before it gives that up. */
    boolean hasLeft() {
      V value = get();
      Claim<K, V> claim = store.findClaim(hash, key);
      boolean mayYetBeStored = claim != null && (claim.load() != null || claim.fills() != null);
      return value == null
          || (!mayYetBeStored
              && lifetimes.valueAt(store.find(hash, key), lifetimes.now()) != value);
    }

    void forget() {
      timed.computeIfPresent(this, (same, present) -> present == this ? null : present);
      Future<?> pending = timer;
      if (pending != null) {
        pending.cancel(false);
      }
    }

    @Override
    public boolean equals(@Nullable Object other) {
      return other == this
          || (other instanceof ValueLifetimes<?, ?>.Copy copy
              && get() != null
              && get() == copy.get()
              && key.equals(copy.key));
    }

    @Override
    public int hashCode() {
      return hash ^ identity;
    }
  }
}
