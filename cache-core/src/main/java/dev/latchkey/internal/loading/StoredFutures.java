package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Futures;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Guard;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Treats a key's load as if it were a future stored under the key. The table holds only values, so
 * the future of an entry is made when somebody asks, and a future that is stored becomes a load.
 */
public final class StoredFutures<K, V> {
  private final Runner<K, V> runner;
  private final Store<K, V> store;
  private final Broadcast<K> broadcast;

  StoredFutures(Runner<K, V> runner, Broadcast<K> broadcast) {
    this.runner = runner;
    this.store = runner.store;
    this.broadcast = broadcast;
  }

  /**
   * Returns a future of the key's value or load, or null if it has neither. It looks for both in
   * one hold of the segment, since each can turn into the other.
   */
  public @Nullable CompletableFuture<V> get(int hash, K key) {
    Call<K, V> call = new Call<>(runner, hash, key, Call.Goal.PRESENT, null);
    CompletableFuture<V> future = CallerFuture.of(call, runner.stats);
    boolean none = future.isDone() && !future.isCompletedExceptionally() && future.join() == null;
    return none ? null : future;
  }

  /** A refresh stands for no future once its entry has expired, since it may never end. */
  private static boolean isFuture(@Nullable Load<?, ?> load, long now) {
    return load != null && !load.hasOutlivedEntry(now);
  }

  /** As {@code get(hash, key) != null}, without becoming a caller of the load. */
  public boolean contains(int hash, K key) {
    long now = runner.now();
    Segment<K, V> segment = store.lock(hash);
    try {
      return runner.lifetimes.valueAt(segment.find(hash, key), now) != null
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
    boolean done = future.isDone();
    Object held = caller == null ? Futures.valueNow(future) : caller.value();
    long now = runner.now();
    Segment<K, V> segment = store.lock(hash);
    try {
      V value = runner.lifetimes.valueAt(segment.find(hash, key), now);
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
    long now = runner.now();
    try (Store<K, V>.Hold hold = store.lock(null)) {
      return hold.claims().stream()
          .filter(claim -> isFuture(Load.of(claim), now))
          .map(Claim::claimedKey)
          .toList();
    }
  }

  /** Returns the outcome of each key's latest refresh that has not ended. */
  public Map<K, CompletableFuture<V>> refreshes() {
    List<Map.Entry<K, CompletableFuture<V>>> found = new ArrayList<>();
    try (Store<K, V>.Hold hold = store.lock(null)) {
      for (Claim<K, V> claim : hold.claims()) {
        Load<K, V> load = Load.lastOf(claim);
        if (load != null && load.isRefresh()) {
          found.add(Map.entry(load.key(), load.outcome()));
        }
      }
    }
    Map<K, CompletableFuture<V>> refreshes = new LinkedHashMap<>(); // Calls hashCode, so not above.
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
    private final int revocations;
    private final long since;
    private final Contents<K, V> contents;

    private Write(int hash, K key) {
      this.hash = hash;
      this.key = key;
      lock = runner.locks.lock(hash, key, Deadline.FOREVER);
      try {
        claim = requireNonNull(store.findClaim(hash, key));
      } catch (Throwable fromKey) {
        lock.close();
        throw fromKey;
      }
      revocations = claim.lock().revocations();
      since = runner.invalidations.sequence();
      contents = store.contents();
    }

    /** Returns whether an invalidation has gone past the lock. */
    public boolean isBeaten() {
      return store.contents() != contents || claim.lock().revocations() != revocations;
    }

    /**
     * In one step removes the key's value, beats its loads, and makes the future its load.
     *
     * @param announce whether the cache's link hears of it, as of a write
     */
    public void store(CompletableFuture<? extends V> future, boolean announce) {
      long now = runner.now();
      Load<K, V> load;
      Segment<K, V> segment = store.lock(hash);
      try {
        Node<K, V> entry = claim.entry();
        segment.defer(announce ? broadcast.keyLater(key) : null);
        // The future may derive from the old value, or give that very instance back.
        V previous = entry != null && runner.leases.isCounting() ? entry.value() : null;
        runner.leases.retain(previous);
        if (entry != null) {
          segment.remove(entry, RemovalCause.REPLACED, now);
        }
        Load<K, V> old = Load.of(claim);
        if (old != null) {
          old.displace();
        }
        segment.overtake(hash, claim, false);
        load = Load.following(runner, segment, claim, since, now);
        if (previous != null) {
          load.releaseAtEnd(previous);
        }
        if (isBeaten()) {
          segment.overtake(hash, claim, false);
        }
      } finally {
        store.unlock(segment);
      }
      runner.stats.count(Counter.ACTIVE_LOADS);
      runner.follow(load, future);
    }

    @Override
    public void close() {
      lock.close();
    }
  }
}
