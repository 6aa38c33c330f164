package dev.latchkey.jcache;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import dev.latchkey.lock.Guard;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import javax.cache.event.EventType;
import org.jspecify.annotations.Nullable;

/**
 * The Latchkey cache, and the steps that change a locked key in it and tell the listeners. Keys and
 * values here are the cache's own: already copied, if it stores by value.
 *
 * <p>Latchkey sees to it that a write beats the load of an absent key. Two things are added here,
 * each as a mark on the key that a write removes.
 */
final class Store<K, V> {
  final Cache<K, V> cache;
  final ConcurrentMap<K, V> map;

  private final Lifetimes lifetimes;
  private final Listeners<K, V> listeners;
  private final Statistics statistics;

  /** Set if a write's lifetime may be zero. */
  private final Policy.@Nullable VarExpiration<K, V> deadlines;

  /**
   * Absent keys that are being loaded while there are listeners, each with its call. A load is
   * stored under no lock, so whoever locks the key next, and finds a value, fires its creation.
   */
  private final Map<K, Object> unannounced = new ConcurrentHashMap<>();

  /** Keys whose values a {@code loadAll} is about to replace, each with its call. */
  private final Map<K, Object> reloading = new ConcurrentHashMap<>();

  Store(Cache<K, V> cache, Lifetimes lifetimes, Listeners<K, V> listeners, Statistics statistics) {
    this.cache = cache;
    this.lifetimes = lifetimes;
    this.listeners = listeners;
    this.statistics = statistics;
    map = cache.asMap();
    deadlines = lifetimes.mayBeZero() ? cache.policy().expireVariably().orElseThrow() : null;
  }

  /**
   * Returns whether writes have to use the steps here, and not the map alone. One that finds not
   * began before any reload's read of the source, and so need not beat it.
   */
  boolean needsSteps() {
    return deadlines != null || listeners.any() || !reloading.isEmpty();
  }

  /** Returns the locked key's value, without counting as access. */
  @Nullable V peek(K key) {
    V value = cache.policy().getIfPresentQuietly(key);
    if (value != null && unannounced.remove(key) != null) {
      listeners.fire(EventType.CREATED, key, value, null);
    }
    return value;
  }

  /** Stores a value under a key that is locked, and has been peeked at. */
  void put(K key, V value) {
    reloading.remove(key);
    write(key, value, true);
  }

  private void write(K key, V value, boolean counted) {
    if (deadlines == null) {
      written(key, value, map.put(key, value), counted);
      return;
    }
    long left = deadlines.getExpiresAfter(key, NANOSECONDS).orElse(0);
    long lifetime = left == 0 ? lifetimes.ofCreation() : lifetimes.ofUpdate(left);
    if (lifetime > 0) {
      written(key, value, deadlines.put(key, value, lifetime, NANOSECONDS), counted);
    } else if (left == 0) {
      map.remove(key); // Nothing is created, but it still beats a load.
    } else {
      try { // Listeners hear of the update before its expiry.
        written(key, value, deadlines.put(key, value, left, NANOSECONDS), counted);
      } finally {
        deadlines.setExpiresAfter(key, 0, NANOSECONDS);
      }
    }
  }

  private void written(K key, V value, @Nullable V old, boolean counted) {
    unannounced.remove(key);
    if (counted) {
      statistics.countPut();
    }
    listeners.fire(old == null ? EventType.CREATED : EventType.UPDATED, key, value, old);
  }

  /** Removes a key that is locked, and has been peeked at. */
  void remove(K key) {
    reloading.remove(key);
    V old = map.remove(key);
    if (old != null) {
      statistics.countRemovals(1);
      listeners.fire(EventType.REMOVED, key, old, old);
    }
  }

  /** Stores what was loaded for a locked key, unless the cache was cleared meanwhile. */
  void fill(Policy.Fill<V> fill, K key, V value) {
    if (fill.store(value)) {
      unannounced.remove(key);
      listeners.fire(EventType.CREATED, key, value, null);
    }
  }

  /** Removes everything, without events, and beats every load. */
  void clear() {
    reloading.clear();
    cache.invalidateAll();
  }

  /** Beats every load under way, and removes nothing. */
  void beatLoads() {
    reloading.clear();
    map.values().removeIf(value -> false);
  }

  /** Marks a key as its loader starts. One that has a value is being refreshed, or was written. */
  void expectLoad(K key, Object call) {
    // A write unmarks after it has stored. So either it is seen here, or it removes this mark.
    unannounced.compute(key, (same, earlier) -> map.containsKey(key) ? earlier : call);
  }

  /** Fires the creation of what a call has loaded, unless a writer has, and unmarks the key. */
  void announceLoad(K key, Object call) {
    if (unannounced.get(key) == call) {
      try (Guard guard = cache.lock(key)) {
        peek(key);
      } finally {
        forgetLoad(key, call);
      }
    }
  }

  void forgetLoad(K key, Object call) {
    unannounced.remove(key, call);
  }

  /** Marks a key before the source is read. That beats an older reload. */
  void expectReload(K key, Object call) {
    reloading.put(key, call);
  }

  /** Stores a reloaded value, unless it has been beaten. */
  void reload(K key, V value, Object call) {
    try (Guard guard = cache.lock(key)) {
      peek(key);
      if (reloading.get(key) == call) {
        try {
          write(key, value, false);
        } finally {
          if (!reloading.containsKey(key)) {
            map.remove(key, value); // Clearing waits for no lock, and came in between.
          }
        }
      }
    }
  }

  void forgetReload(K key, Object call) {
    reloading.remove(key, call);
  }
}
