package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Futures;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.fills.Mark;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.KeyLock;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Treats a key's load as if it were a future stored under the key. The table holds only values, so
 * the future of an entry is made when somebody asks, and a future that is stored becomes a load.
 */
public final class StoredFutures<K, V> {
  /** The callers of one load from which a thread that polls it is given its last future again. */
  private static final int MANY_POLLS = 256;

  private final LoadContext<K, V> context;
  private final Store<K, V> store;

  StoredFutures(LoadContext<K, V> context) {
    this.context = context;
    this.store = context.store;
  }

  /**
   * Returns a future of the key's value or load, or null if it has neither. It looks for both in
   * one hold of the segment, since each can turn into the other.
   */
  public @Nullable CompletableFuture<V> get(int hash, K key) {
    CompletableFuture<V> spare = sparePoll(hash, key);
    if (spare != null) {
      return spare;
    }
    CallerFuture<V> future = CallerFuture.of(new PeekCall<>(context, hash, key), context.stats);
    Load<?, V> load = future.load();
    if (load != null) {
      future.poller = ThreadIds.currentId();
      load.callers().poll = future;
    }
    boolean none = future.isDone() && !future.isCompletedExceptionally() && future.join() == null;
    return none ? null : future;
  }

  /**
   * A load must keep each future that it has handed out, since it cannot tell which are in use. So
   * that polling does not fill the heap, a load with very many hands out the last one again, if
   * nothing depends on that. It goes to another thread only when there are far more still.
   */
  @SuppressWarnings("unchecked") // It is a future of this key.
  private @Nullable CompletableFuture<V> sparePoll(int hash, K key) {
    Load<K, V> load = Load.of(store.findClaim(hash, key));
    Callers callers = load == null ? null : load.callersIfAny();
    CallerFuture<?> last = callers == null ? null : callers.poll;
    if (callers == null || last == null) {
      return null;
    }
    int many =
        last.poller == ThreadIds.currentId() ? MANY_POLLS : Math.max(MANY_POLLS, context.backlog);
    return callers.count > many && last.isSpare() ? (CompletableFuture<V>) last : null;
  }

  /** As {@code getAsync}, for a lookup that has been counted and has found a load. */
  public CompletableFuture<V> join(int hash, K key, Loader<K> loader) {
    return CallerFuture.of(new ReadCall<>(context, hash, key, loader).counted(), context.stats);
  }

  /**
   * Returns whether a future from {@link #get} may come to hold null because its load turns out to
   * have been beaten before it was asked for, or is a refresh and comes to nothing. A stored future
   * never counts, since ignoring it would lose a write.
   */
  public boolean isInDoubt(CompletableFuture<V> future) {
    if (!(future instanceof CallerFuture<V> own)) {
      return false;
    }
    Load<?, V> load = own.load();
    return load == null
        ? own.value() == null
        : !(load instanceof StoredLoad)
            && (load.isRefresh()
                || (!load.isQueued() && load.since != context.invalidations.sequence()));
  }

  /** A refresh stands for no future once its entry has expired, since it may never end. */
  private static boolean isFuture(@Nullable Load<?, ?> load, long now) {
    return load != null && !load.hasOutlivedEntry(now);
  }

  /** As {@code get(hash, key) != null}, without becoming a caller of the load. */
  public boolean contains(int hash, K key) {
    store.checkStack();
    long now = context.now();
    Segment<K, V> segment = store.lock(hash);
    try {
      return context.lifetimes.valueAt(segment.find(hash, key), now) != null
          || isFuture(Load.of(segment.findClaim(hash, key)), now);
    } finally {
      segment.unlock();
    }
  }

  /**
   * Returns whether the future holds the key's very value; or, if the key has none, whether its
   * load waits for the future or the future for its load.
   */
  public boolean matches(int hash, K key, CompletableFuture<?> future) {
    // The load first: a caller's future forgets it only to take its outcome.
    CallerFuture<?> caller = future instanceof CallerFuture<?> own ? own : null;
    Load<?, ?> followed = caller == null ? null : caller.load();
    store.checkStack();
    boolean done = future.isDone();
    Object held = caller == null ? Futures.valueNow(future) : caller.value();
    long now = context.now();
    Segment<K, V> segment = store.lock(hash);
    try {
      V value = context.lifetimes.valueAt(segment.find(hash, key), now);
      if (value != null) {
        return value == (done || followed == null || !followed.isDone() ? held : followed.value());
      }
      Load<K, V> load = Load.of(segment.findClaim(hash, key));
      return load != null && (load == followed || load.source() == future);
    } finally {
      segment.unlock();
    }
  }

  /** Returns the keys that are being loaded or refreshed. */
  public List<K> keys() {
    store.checkStack();
    long now = context.now();
    try (Store<K, V>.Hold hold = store.lock(null)) {
      return hold.claims().stream()
          .filter(claim -> isFuture(Load.of(claim), now))
          .map(Claim::claimedKey)
          .toList();
    }
  }

  /** Returns the outcome of each key's latest refresh that has not ended. */
  public Map<K, CompletableFuture<V>> refreshes() {
    store.checkStack();
    List<Map.Entry<K, CompletableFuture<V>>> found = new ArrayList<>();
    try (Store<K, V>.Hold hold = store.lock(null)) {
      for (Claim<K, V> claim : hold.claims()) {
        if (Load.lastOf(claim) instanceof Refresh<K, V> load) {
          found.add(Map.entry(load.key(), load.outcome()));
        }
      }
    }
    Map<K, CompletableFuture<V>> refreshes =
        context.entries.newMap(); // Calls hashCode, so not above.
    found.forEach(refresh -> refreshes.put(refresh.getKey(), refresh.getValue()));
    return Collections.unmodifiableMap(refreshes);
  }

  /** Locks the key, so that this thread can look at it and then store a future. */
  public Write beginWrite(int hash, K key) {
    return new Write(hash, key);
  }

  /**
   * A held key lock. As with an update, an invalidation that goes past the lock beats what is
   * stored afterwards, since that may derive from what was invalidated.
   */
  public final class Write implements Guard {
    private final int hash;
    private final K key;
    private final Guard lock;
    private final Claim<K, V> claim;
    private final Mark mark;
    private final long since;

    /** The load that the key had when it was locked. */
    private final Claim.@Nullable Work<K, V> found;

    private Write(int hash, K key) {
      this.hash = hash;
      this.key = key;
      lock = context.locks.lockForWrite(hash, key, Deadline.FOREVER);
      try {
        claim = requireNonNull(store.findClaim(hash, key));
      } catch (Throwable fromKey) {
        lock.close();
        throw fromKey;
      }
      KeyLock<K, V> held = claim.lock();
      int revocations = held.revocations();
      mark = Mark.of(store, context.invalidations, same -> held.revocations() != revocations);
      since = context.invalidations.sequence();
      found = claim.load();
    }

    /** Returns whether an invalidation has gone past the lock. */
    public boolean isBeaten() {
      return mark.isKeyBeaten(hash);
    }

    /**
     * In one step removes the key's value, beats its loads, and makes the future its load.
     *
     * @param announce whether the cache's link hears of it, as of a write
     */
    public void store(CompletableFuture<? extends V> future, boolean announce) {
      long now = context.now();
      StoredLoad<K, V> load = new StoredLoad<>(context, claim, key, future, announce);
      Job<K, V> job;
      Segment<K, V> segment = store.lock(hash);
      try {
        Node<K, V> entry = claim.entry();
        segment.defer(announce ? context.broadcast.keyLater(key) : null);
        if (entry != null) {
          // The future may derive from the old value, or give that very instance back.
          load.retainPrevious(context.leases.isCounting() ? entry.value() : null);
          segment.remove(entry, RemovalCause.REPLACED, now);
        }
        Load<K, V> old = Load.of(claim);
        if (old != null && old != found) {
          old.stepAside(segment); // Its callers came while the future was being made, and share it.
        }
        while ((old = Load.of(claim)) != null) {
          old.heir = context.leases.isCounting() ? load : null;
          old.beat(segment, Load.Fate.OVERWRITTEN_BY_FUTURE);
        }
        segment.beat(hash, claim, false);
        job = load.begin(segment, since, now);
        if (isBeaten()) {
          segment.beat(hash, claim, false);
        }
      } finally {
        store.unlock(segment);
      }
      context.stats.count(Counter.ACTIVE_LOADS);
      job.follow(future);
    }

    @Override
    public void close() {
      lock.close();
    }
  }
}
