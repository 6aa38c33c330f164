package dev.latchkey.internal.fills;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Policy;
import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Reaper;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Stores values that were loaded without a load of their key: fills, and the entries that a bulk
 * loader returns unasked. Such a value never replaces another, and never waits.
 */
public final class Fills<K, V> {
  private final Store<K, V> store;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Invalidations invalidations;
  private final Stats stats;

  public Fills(Store<K, V> store, Components<K, V> components) {
    this.store = store;
    lifetimes = components.lifetimes();
    entries = components.entries();
    invalidations = components.invalidations();
    stats = components.stats();
  }

  /**
   * Stores the node unless it is beaten, if the key is absent and idle. Needs the segment's lock.
   */
  private boolean offer(Segment<K, V> segment, K key, Node<K, V> fresh, Mark mark, long now) {
    if (mark.isBeaten(fresh.hash, fresh.tags())) {
      return false;
    }
    Node<K, V> node = segment.expireForListener(segment.find(fresh.hash, key), now);
    Claim<K, V> claim = segment.guardAndFindClaim(fresh.hash, key, node);
    if (lifetimes.valueAt(node, now) != null
        || (claim != null
            && (claim.load() != null || claim.isLockedByOther() || claim.notice() != null))) {
      if (node != null) {
        segment.release(node);
      }
      return false;
    }
    segment.store(node, claim, fresh, now);
    if (claim != null) {
      claim.setBackoff(null);
      claim.setFills(null);
      segment.dropIfIdle(claim);
    }
    return true;
  }

  private Node<K, V> create(int hash, K key, V value, @Nullable Origin<K, V> origin, long now) {
    return origin == null
        ? entries.create(hash, key, value, null, now)
        : origin.create(hash, key, value, null, now);
  }

  /** Reports a value that will not be stored, unless the key has it already. */
  private void discard(Segment<K, V> segment, int hash, K key, V value) {
    Node<K, V> node = segment.find(hash, key);
    if (node == null || node.value() != value) {
      segment.reports.discard(
          hash, key, value, node == null ? RemovalCause.EXPLICIT : RemovalCause.REPLACED);
    }
  }

  /** Returns the key's value from a bulk loader's result, and reports all its other values. */
  @SuppressWarnings("unchecked") // A loader is trusted to return entries of the cache's types.
  public @Nullable Object pick(K wanted, Map<?, ?> loaded) {
    if (store.contents().hasRemovalConsumer()) {
      // An instance under several keys is reported once, and not at all if it is the wanted one.
      Set<Object> met = Collections.newSetFromMap(new IdentityHashMap<>());
      met.add(loaded.get(wanted));
      forEachUnasked(
          (Map<K, V>) loaded,
          entries.newSet(List.of(wanted)),
          (key, value) -> {
            if (!met.add(value)) {
              return;
            }
            int hash = entries.hash(key);
            Segment<K, V> segment = store.lock(hash);
            try {
              discard(segment, hash, key, value);
            } finally {
              store.unlock(segment);
            }
          });
    }
    return loaded.get(wanted);
  }

  /**
   * Visits the entries of a bulk loader's result that were not asked for. It reads no other's
   * value.
   */
  public static <K, V> void forEachUnasked(
      Map<K, V> loaded, Set<K> asked, BiConsumer<K, V> visitor) {
    for (Map.Entry<K, V> entry : loaded.entrySet()) {
      K key = entry.getKey();
      V value = key == null || asked.contains(key) ? null : entry.getValue();
      if (value != null) {
        visitor.accept(key, value);
      }
    }
  }

  /** What a bulk load notes before it calls its loader. It must be closed. */
  public final class Extras implements AutoCloseable {
    private final long number = invalidations.beginBulkLoad();
    private final Mark mark =
        Mark.of(store, invalidations, hash -> invalidations.wasWrittenDuring(number, hash));

    /**
     * Stores or reports a value, and returns what is left to do. It had no claim for a write to
     * mark, so it is dropped if a key with a similar hash was written during the load.
     */
    public @Nullable Deferred offer(
        K key,
        V value,
        @Nullable Origin<K, V> origin,
        boolean inTime,
        Consumer<Throwable> onFault) {
      int hash = entries.hash(key);
      long now = 0;
      Node<K, V> fresh = null;
      try {
        now = lifetimes.now();
        fresh = create(hash, key, value, origin, now);
      } catch (Throwable t) {
        onFault.accept(t);
      }
      Segment<K, V> segment = store.lock(hash);
      try {
        if (!inTime || fresh == null || !Fills.this.offer(segment, key, fresh, mark, now)) {
          discard(segment, hash, key, value);
        }
      } catch (Throwable t) {
        store.unlock(segment);
        throw t;
      }
      return store.unlockQuietly(segment);
    }

    @Override
    public void close() {
      invalidations.endBulkLoad();
    }
  }

  /** A key's open fills, in its claim. Guarded by the segment's lock. */
  public static final class Open {
    int count;
    private long entered;
    private long beaten;

    /** Returns the number of the one that entered last. */
    public long last() {
      return entered;
    }

    /** Beats the one with this number, and those that entered before it. */
    public void beatUpTo(long number) {
      beaten = number;
    }

    public boolean mayStore(Claim<?, ?> claim, long number) {
      return claim.fills() == this && number > beaten;
    }
  }

  /**
   * Returns a fill that no later write of the key, or invalidation of its tags, can be undone by.
   */
  public Fill beginFill(K key) {
    store.checkStack();
    int hash = entries.hash(key);
    Segment<K, V> segment = store.lock(hash);
    try {
      Claim<K, V> claim = segment.claim(hash, key);
      return new Fill(claim, key, enter(claim));
    } finally {
      segment.unlock();
    }
  }

  /** Adds one to the key's open fills, until {@link #leave}. Both need the segment's lock. */
  public Open enter(Claim<K, V> claim) {
    Open fills = claim.fills() instanceof Open open ? open : new Open();
    claim.setFills(fills);
    fills.count++;
    fills.entered++;
    return fills;
  }

  public void leave(Segment<K, V> segment, Claim<K, V> claim, Open fills) {
    if (--fills.count == 0 && claim.fills() == fills) {
      claim.setFills(null);
      segment.dropIfIdle(claim);
    }
  }

  private Runnable leaving(Claim<K, V> claim, Open fills) {
    return () -> {
      Segment<K, V> segment = store.lock(claim.hash);
      leave(segment, claim, fills);
      segment.unlock();
    };
  }

  /** What a shared level builds on, and otherwise the user gets. */
  public final class Fill implements Policy.Fill<V> {
    private final Claim<K, V> claim;
    private final Open fills;
    private final K key;
    private final Mark mark;
    private final Reaper.Watch watch;

    private Fill(Claim<K, V> claim, K key, Open fills) {
      this.claim = claim;
      this.fills = fills;
      this.key = key;
      long number = fills.last();
      this.mark = Mark.of(store, invalidations, hash -> !fills.mayStore(claim, number));
      this.watch = Reaper.watch(this, leaving(claim, fills));
    }

    @Override
    public boolean store(V value) {
      return store(value, null);
    }

    public boolean store(V value, @Nullable Origin<K, V> origin) {
      requireNonNull(value, "value");
      store.checkStack();
      long now = lifetimes.now();
      Node<K, V> fresh = create(claim.hash, key, value, origin, now);
      if (!watch.cancel(this)) {
        return false;
      }
      Segment<K, V> segment = store.lock(claim.hash);
      try {
        boolean stored = offer(segment, key, fresh, mark, now);
        if (stored) {
          stats.count(Counter.PUTS);
        } else {
          discard(segment, claim.hash, key, value);
        }
        return stored && !segment.contents().suspended;
      } finally {
        leave(segment, claim, fills);
        store.unlock(segment);
      }
    }

    @Override
    public void abandon() {
      if (watch.cancel(this)) {
        leaving(claim, fills).run();
      }
    }
  }
}
