package dev.latchkey.jcache;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import dev.latchkey.lock.Guard;
import java.time.Duration;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiFunction;
import javax.cache.event.CacheEntryListenerException;
import javax.cache.event.EventType;
import org.jspecify.annotations.Nullable;

/**
 * The Latchkey cache, and the steps that change a locked key in it and tell the listeners. Keys and
 * values here are the cache's own: already copied, if it stores by value.
 *
 * <p>Latchkey sees to it that a write beats the load of an absent key, and {@link Reloads} does so
 * for a present one. Clearing and expiry wait for no key's lock, so they can take a value away
 * while a change is being made of it. That change then counts as having come first.
 */
final class Store<K, V> {
  /** In place of a lifetime: the cache works it out. */
  private static final long AS_CONFIGURED = Lifetimes.UNCHANGED;

  final Cache<K, V> cache;
  final ConcurrentMap<K, V> map;
  final Listeners<K, V> listeners;
  final Reloads<K> reloads = new Reloads<>();

  private final Lifetimes lifetimes;
  private final Statistics statistics;
  private final Log log;

  /** Set if a write's lifetime may be zero. */
  private final Policy.@Nullable VarExpiration<K, V> deadlines;

  private final AtomicLong clearsBegun = new AtomicLong();
  private final AtomicLong clearsEnded = new AtomicLong();

  Store(
      Cache<K, V> cache,
      Lifetimes lifetimes,
      Listeners<K, V> listeners,
      Statistics statistics,
      Log log) {
    this.cache = cache;
    this.lifetimes = lifetimes;
    this.listeners = listeners;
    this.statistics = statistics;
    this.log = log;
    map = cache.asMap();
    deadlines = lifetimes.mayBeZero() ? cache.policy().expireVariably().orElseThrow() : null;
  }

  /**
   * Returns whether writes have to use the steps here, and not the map alone. One that finds not
   * began before any reload's read of the source, and so need not beat it.
   */
  boolean needsSteps() {
    return deadlines != null || listeners.any() || !reloads.isEmpty();
  }

  /** Returns the key's value, without counting as access. */
  @Nullable V peek(K key) {
    return cache.policy().getIfPresentQuietly(key);
  }

  /** Finishes the earlier changes of a key that has just been locked, and returns its value. */
  @Nullable V catchUp(K key) {
    while (true) {
      try {
        listeners.pending.finish(key);
        return announce(key);
      } catch (CacheEntryListenerException e) {
        log.warn("a listener threw", e); // At another call's event, which must not stop this one.
      }
    }
  }

  /** Fires the creation of the locked key's value if that is still owed, and returns the value. */
  private @Nullable V announce(K key) {
    V value = peek(key);
    if (value == null || listeners.unannounced.remove(key) == null) {
      return value;
    }
    listeners.fire(EventType.CREATED, key, value, null);
    return peek(key); // A listener may have written it.
  }

  /** Stores a value that does not depend on the earlier one. The key is locked and caught up. */
  void put(K key, V value) {
    reloads.beat(key);
    boolean present = deadlines != null && peek(key) != null;
    long lifetime = lifetime(present);
    if (lifetime == 0) {
      putExpired(key, value, true);
    } else if (lifetime == AS_CONFIGURED) {
      written(key, value, map.put(key, value), true);
    } else {
      written(key, value, requireNonNull(deadlines).put(key, value, lifetime, NANOSECONDS), true);
    }
  }

  /**
   * As {@link #put}, for a value that was made of {@code found}, or else of a loaded one. It must
   * not outlive that by being stored after a clear, or by passing for a creation after an expiry.
   *
   * @param clears from {@link #clears}, before the value was read
   */
  void update(K key, @Nullable V found, V value, long clears) {
    reloads.beat(key);
    long lifetime = lifetime(found != null);
    if (found == null || lifetime != AS_CONFIGURED) {
      putUnlessCleared(key, found, value, lifetime, clears, true);
    } else if (map.replace(key, value) != null) {
      written(key, value, found, true);
    } else if (clearedSince(clears) || !lifetimes.updateKeepsDeadline()) {
      putUnlessCleared(key, found, value, lifetime, clears, true);
    } else {
      map.remove(key); // Beats a refresh.
      try {
        written(key, value, null, true);
      } finally {
        listeners.fire(EventType.EXPIRED, key, value, value);
      }
    }
  }

  private long lifetime(boolean ofUpdate) {
    if (deadlines == null) {
      return AS_CONFIGURED;
    }
    return ofUpdate ? lifetimes.ofUpdate() : lifetimes.ofCreation();
  }

  private void putUnlessCleared(
      K key, @Nullable V found, V value, long lifetime, long clears, boolean counted) {
    if (lifetime == 0) {
      putExpired(key, value, counted);
      return;
    }
    // A clear that begins after this function has looked beats the computation.
    var put =
        new BiFunction<K, @Nullable V, @Nullable V>() {
          @Nullable V old;

          @Override
          public @Nullable V apply(K same, @Nullable V present) {
            boolean cleared = present == null && clearedSince(clears);
            old = cleared ? found : present;
            return cleared ? null : value;
          }
        };
    if (lifetime == AS_CONFIGURED) {
      map.compute(key, put);
    } else {
      requireNonNull(deadlines).compute(key, put, Duration.ofNanos(lifetime));
    }
    written(key, value, put.old, counted);
  }

  /** JCache's rule for a lifetime of zero: nothing is created, but an update is made and heard. */
  private void putExpired(K key, V value, boolean counted) {
    var times = requireNonNull(deadlines);
    long left = times.getExpiresAfter(key, NANOSECONDS).orElse(0);
    if (left == 0) {
      map.remove(key); // It still beats a load.
      return;
    }
    try {
      written(key, value, times.put(key, value, left, NANOSECONDS), counted);
    } finally {
      times.setExpiresAfter(key, 0, NANOSECONDS);
    }
  }

  private void written(K key, V value, @Nullable V old, boolean counted) {
    listeners.unannounced.remove(key);
    if (counted) {
      statistics.countPut();
    }
    listeners.fire(old == null ? EventType.CREATED : EventType.UPDATED, key, value, old);
  }

  /** Removes a key that is locked and caught up. */
  void remove(K key) {
    reloads.beat(key);
    V old = map.remove(key);
    if (old != null) {
      statistics.countRemovals(1);
      listeners.fire(EventType.REMOVED, key, old, old);
    }
  }

  /** Stores what was loaded for a locked key, unless the cache was cleared meanwhile. */
  void fill(Policy.Fill<V> fill, K key, V value) {
    listeners.unannounced.putIfAbsent(key, fill);
    try {
      if (fill.store(value)) {
        announce(key);
      }
    } finally {
      forgetLoad(key, fill);
    }
  }

  /** Stores a value of {@code loadAll}, unless it has been beaten. */
  void reload(K key, V value, long call) {
    try (Guard guard = cache.lock(key)) {
      long clears = clears();
      V old = catchUp(key);
      if (reloads.mayStore(key, call)) {
        reloads.beatUpTo(key, call - 1);
        putUnlessCleared(key, old, value, lifetime(old != null), clears, false);
      }
    }
  }

  /** Removes everything, without events, and beats every load. */
  void clear() {
    clearsBegun.incrementAndGet();
    try {
      reloads.beatAll();
      cache.invalidateAll();
    } finally {
      clearsEnded.incrementAndGet();
    }
  }

  long clears() {
    return clearsEnded.get();
  }

  /** Returns whether a clear was under way at any time since {@link #clears} was read. */
  private boolean clearedSince(long clears) {
    return clearsBegun.get() != clears;
  }

  /** Beats every load under way, and removes nothing. */
  void beatLoads() {
    reloads.beatAll();
    map.values().removeIf(value -> false);
  }

  /** Marks a key as its loader starts. One that has a value is being refreshed, or was written. */
  void expectLoad(K key, Object call) {
    // A write unmarks after it has stored. So either it is seen here, or it removes this mark.
    listeners.unannounced.compute(key, (same, earlier) -> map.containsKey(key) ? earlier : call);
  }

  /** Fires the creation of what a call has loaded, unless a writer has, and unmarks the key. */
  void announceLoad(K key, Object call) {
    if (listeners.unannounced.get(key) == call) {
      try (Guard guard = cache.lock(key)) {
        listeners.pending.finish(key);
        announce(key);
      } finally {
        forgetLoad(key, call);
      }
    }
  }

  void forgetLoad(K key, Object call) {
    listeners.unannounced.remove(key, call);
  }
}
