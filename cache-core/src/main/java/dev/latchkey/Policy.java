package dev.latchkey;

import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * Inspects and adjusts a running cache. Nothing here counts as use of an entry. These interfaces
 * are not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface Policy<K, V> {
  /** Returns whether the cache was built with {@link Latchkey#recordStats}. */
  boolean isRecordingStats();

  /** Returns the key's value, or null, with no effect on statistics, eviction or expiry. */
  @Nullable V getIfPresentQuietly(K key);

  /** Returns the bound, if the cache has one. */
  Optional<Eviction<K, V>> eviction();

  /** Returns the rule set by {@link Latchkey#expireAfterWrite}, if any. */
  Optional<FixedExpiration<K, V>> expireAfterWrite();

  /** Returns the rule set by {@link Latchkey#expireAfterAccess}, if any. */
  Optional<FixedExpiration<K, V>> expireAfterAccess();

  /** Returns the lifetimes set by {@link Latchkey#expireAfter}, if any. */
  Optional<VarExpiration<K, V>> expireVariably();

  /** Returns the rule set by {@link Latchkey#refreshAfterWrite}, if any. */
  Optional<FixedRefresh<K, V>> refreshAfterWrite();

  /**
   * Returns whether reads refresh old entries, by {@link Latchkey#refreshAfterWrite} or {@link
   * Latchkey#refreshAfter}. If so, a read's loader may run later, on another thread.
   */
  default boolean refreshesByAge() {
    return refreshAfterWrite().isPresent();
  }

  /** Returns the limit set by {@link Latchkey#loadTimeout}, if any. */
  Optional<Duration> loadTimeout();

  /**
   * Marks the start of a load that the caller does outside the cache. Call it before reading the
   * source, and give the result to {@link Fill#store}. Prefer {@link Cache#get}, which also shares
   * the load; this is for frameworks in which the miss and the store are separate calls.
   */
  Fill<V> beginFill(K key);

  /**
   * Connects the cache to copies of it elsewhere.
   *
   * @throws IllegalStateException if it has an open link already
   */
  Link<K> link(Link.Listener<? super K> listener);

  /** A load done outside the cache. It ends with {@link #store} or {@link #abandon}. */
  interface Fill<V> {
    /**
     * Stores the value like a load's result and returns true, unless the key has a value, is being
     * loaded, is locked by another thread, or was written or invalidated since the fill began, also
     * by one of this value's tags. Returns false if the fill has already ended. Never waits for a
     * load or a key lock.
     */
    boolean store(V value);

    /**
     * Says that no value is coming, because the load failed or found none. Any thread may call it,
     * also twice. A fill that is never ended is released by the garbage collector.
     */
    default void abandon() {}
  }

  /** A bound by count or by weight. */
  interface Eviction<K, V> {
    /** Returns whether the maximum is a weight. */
    boolean isWeighted();

    /** Returns the maximum count or weight. */
    long getMaximum();

    /** Sets the maximum, and evicts down to it on this thread. */
    void setMaximum(long maximum);

    /** Returns the total weight, if the cache is weighted. */
    OptionalLong weightedSize();

    /** Returns the entry's weight, if it is present and the cache is weighted. */
    OptionalInt weightOf(K key);

    /** Returns up to {@code limit} entries, those likeliest to be kept first. Visits them all. */
    Map<K, V> hottest(int limit);

    /** Returns up to {@code limit} entries, those likeliest to leave first. Visits them all. */
    Map<K, V> coldest(int limit);

    /**
     * Predicts what {@link CacheStats#hitRate} would be if the maximum were {@code factor} times as
     * large. It covers the time since the cache was built, or since its maximum last changed.
     *
     * @return a rate from 0 to 1; or empty without {@link Latchkey#recordSizeAdvice}, and until the
     *     cache has seen enough lookups
     * @throws IllegalArgumentException unless the factor is from 0.25 to 4
     */
    default OptionalDouble hitRateAt(double factor) {
      if (!(factor >= 0.25 && factor <= 4)) {
        throw new IllegalArgumentException("factor must be from 0.25 to 4: " + factor);
      }
      return OptionalDouble.empty();
    }
  }

  /** One lifetime for all entries. */
  interface FixedExpiration<K, V> {
    /** Returns the lifetime, before jitter. */
    Duration getExpiresAfter();

    /** Returns the time since this rule's clock last restarted for the entry, if it is present. */
    Optional<Duration> ageOf(K key);
  }

  /** A lifetime for each entry. */
  interface VarExpiration<K, V> {
    /** Returns the time that the entry has left, if it is present. */
    Optional<Duration> getExpiresAfter(K key);

    /** Sets the time that the entry has left, if it is present. */
    void setExpiresAfter(K key, Duration duration);

    /** Stores the value with exactly this lifetime, and returns the previous one or null. */
    @Nullable V put(K key, V value, Duration duration);

    /** Stores the value with exactly this lifetime and returns null, or returns the present one. */
    @Nullable V putIfAbsent(K key, V value, Duration duration);
  }

  /** One refresh time for all entries. */
  interface FixedRefresh<K, V> {
    /** Returns the age at which a read refreshes an entry, before jitter. */
    Duration getRefreshesAfter();

    /** Returns the time since the entry was written, if it is present. */
    Optional<Duration> ageOf(K key);
  }
}
