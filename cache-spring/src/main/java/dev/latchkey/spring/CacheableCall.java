package dev.latchkey.spring;

import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache;

/**
 * A cache as one plain {@code @Cacheable} operation of one call sees it. Spring uses this object
 * for that operation's lookup and for the put that follows a miss, and for nothing else. So that
 * put is known to be a fill, on whichever thread it comes, and gives way to any write since the
 * miss.
 */
final class CacheableCall extends ForwardingCache {
  // Written before the method is called, and so before its result, on any thread, is put.
  private boolean lookedUp;
  private boolean mustNotWait;
  private @Nullable Misses misses;
  private @Nullable CompletableFuture<?> retrieved;

  CacheableCall(Cache cache) {
    super(cache);
  }

  /** Returns a view for one call, or the cache itself if it is another provider's. */
  static Cache viewOf(Cache cache, boolean mayWait) {
    if (!isOurs(cache)) {
      return cache;
    }
    CacheableCall view = new CacheableCall(cache);
    view.mustNotWait = !mayWait;
    return view;
  }

  @Override
  public @Nullable ValueWrapper get(Object key) {
    if (lookedUp) {
      return null; // Spring repeats the lookup of a simple method that missed.
    }
    lookedUp = true;
    if (!(cache instanceof SpringCache ours)) {
      return Misses.during(misses(), () -> cache.get(key));
    }
    ValueWrapper hit = ours.mayBeRefreshing(key) ? null : ours.get(key);
    return hit != null ? hit : ours.wrap(misses().lookUp(ours, key));
  }

  @Override
  public @Nullable CompletableFuture<?> retrieve(Object key) {
    lookedUp = true;
    if (!(cache instanceof SpringCache ours)) {
      retrieved = Misses.during(misses(), () -> cache.retrieve(key));
      return retrieved;
    }
    retrieved = ours.mayBeRefreshing(key) ? null : ours.retrieve(key);
    if (retrieved == null) {
      misses().add(ours, key);
    }
    return retrieved;
  }

  /** Returns what {@link #retrieve} has found, if anything. */
  @Nullable ValueWrapper retrievedHit() {
    return retrieved != null
            && !retrieved.isCompletedExceptionally()
            && retrieved.getNow(null) instanceof ValueWrapper hit
        ? hit
        : null;
  }

  /** Keeps its lookup from waiting for other instances. */
  void stopWaiting() {
    mustNotWait = true;
  }

  private Misses misses() {
    if (misses == null) {
      misses = new Misses(!mustNotWait);
    }
    return misses;
  }

  /** Returns its miss in a cache that is shared between instances, if it had one. */
  @Nullable Miss sharedMiss() {
    return misses == null ? null : misses.shared();
  }

  /** Returns the stored form of the value, if this instance or another has it by now. */
  CompletableFuture<@Nullable Object> lookUpShared() {
    Miss miss = sharedMiss();
    Object present = miss == null ? null : miss.cache().peek(miss.key());
    return miss == null || present != null
        ? CompletableFuture.completedFuture(present)
        : miss.pending().lookUpAsync();
  }

  /** Returns a value that {@link #lookUpShared} found, as a decorator would have it; and ends. */
  @Nullable Object found(Object key, Object stored) {
    var unused = handOver();
    ValueWrapper hit =
        cache instanceof SpringCache ours
            ? ours.wrap(stored)
            : Misses.during(Misses.answeredBy(stored), () -> cache.get(key));
    return hit == null ? null : hit.get();
  }

  /** Makes this view ignore its put, and returns a source of views that have missed as it did. */
  Supplier<CacheableCall> handOver() {
    Misses missed = misses();
    misses = null;
    missed.end();
    return () -> {
      CacheableCall view = new CacheableCall(cache);
      view.misses = missed.renewed();
      return view;
    };
  }

  /** Without a miss, as when the lookup threw, nothing shows that the value is still current. */
  @Override
  public void put(Object key, @Nullable Object value) {
    Misses missed = misses;
    if (missed == null) {
      return;
    }
    try {
      if (cache instanceof SpringCache ours) {
        missed.fill(ours, key, value);
      } else {
        missed.expectPut();
        Misses.during(
            missed,
            () -> {
              cache.put(key, value);
              return null;
            });
      }
    } finally {
      missed.end();
    }
  }

  boolean wasLookedUp() {
    return lookedUp;
  }

  /** Says that the call is over, and that no put will come if none has. */
  void end() {
    Misses missed = misses;
    if (missed != null) {
      missed.end();
    }
  }

  boolean hasEnded() {
    Misses missed = misses;
    return missed == null || missed.hasEnded();
  }
}
