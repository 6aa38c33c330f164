package dev.latchkey;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Arguments;
import dev.latchkey.lock.WaitInterruptedException;
import java.time.Duration;
import java.util.Collections;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.ToIntFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Inspects and adjusts a running cache. No read here counts as use of an entry, or starts a
 * refresh. Every method works on the caller's thread, and waits for no load or key lock unless it
 * says so. A null argument throws {@link NullPointerException}.
 *
 * <p>These interfaces are not meant to be implemented elsewhere, and may gain methods.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public interface Policy<K, V> {
  /** Returns whether the cache was built with {@link Latchkey#recordStats}. */
  boolean isRecordingStats();

  /** Returns the key's value, or null, with no effect on statistics, eviction or expiry. */
  @Nullable V getIfPresentQuietly(K key);

  /** As {@link #getIfPresentQuietly}, with the entry's weight and times. */
  default @Nullable CacheEntry<K, V> getEntryIfPresentQuietly(K key) {
    throw unsupported(this, "getEntryIfPresentQuietly");
  }

  /**
   * Returns the refreshes that are queued or running now, as an unmodifiable copy. Cancelling one
   * of its futures does not stop the refresh, and its own callers do not notice.
   */
  default Map<K, CompletableFuture<V>> refreshes() {
    throw unsupported(this, "refreshes");
  }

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

  /**
   * As {@link #link(Link.Listener)}, and until the link is closed, loads ask {@code level} first.
   *
   * @throws IllegalStateException if it has an open link already, or has weak keys
   */
  default Link<K> link(Link.Listener<? super K> listener, SharedLevel<K, V> level) {
    throw new UnsupportedOperationException("This cache cannot have a shared level");
  }

  /** A load done outside the cache. It ends with {@link #store} or {@link #abandon}. */
  interface Fill<V> {
    /**
     * Stores the value like a load's result and returns true, unless the key has a value, is being
     * loaded, is locked by another thread, or was written or invalidated since the fill began, also
     * by one of this value's tags. The value then goes to the removal listener, as a beaten load's
     * does. If the fill has already ended, this does nothing and returns false. Never waits for a
     * load or a key lock.
     */
    boolean store(V value);

    /**
     * Says that no value is coming, because the load failed or found none. Any thread may call it,
     * also twice. A fill that is never ended is released by the garbage collector.
     */
    default void abandon() {}

    /**
     * Asks the cache's {@link SharedLevel} for the value, which may mean waiting for another
     * instance's load. A value that is found is stored and returned, and ends this fill. With null
     * the caller goes on to load, and must then call {@link #store} or {@link #abandon}, since
     * other instances may be waiting for it. Without a shared level this returns null at once.
     *
     * @throws WaitInterruptedException if the thread is interrupted meanwhile
     */
    default @Nullable V lookUp() {
      return null;
    }

    /**
     * As {@link #lookUp}, without blocking. The future may complete on one of Latchkey's threads.
     */
    default CompletableFuture<@Nullable V> lookUpAsync() {
      return CompletableFuture.completedFuture(null);
    }
  }

  /** A bound by count or by weight. */
  interface Eviction<K, V> {
    /** Returns whether the maximum is a weight. */
    boolean isWeighted();

    /** Returns the maximum count or weight. */
    long getMaximum();

    /**
     * Sets the maximum. This thread evicts down to it, and runs the eviction listener for those
     * entries.
     *
     * @throws IllegalArgumentException if {@code maximum} is negative
     */
    void setMaximum(long maximum);

    /** Returns the total weight, if the cache is weighted. */
    OptionalLong weightedSize();

    /** Returns the entry's weight, if it is present and the cache is weighted. */
    OptionalInt weightOf(K key);

    /**
     * Returns an unmodifiable copy of up to {@code limit} entries, those likeliest to be kept
     * first. Visits them all.
     *
     * @throws IllegalArgumentException if {@code limit} is negative
     */
    Map<K, V> hottest(int limit);

    /** As {@link #hottest(int)}, stopping before the entry that would pass this total weight. */
    default Map<K, V> hottestWeighted(long weightLimit) {
      return hottest(entries -> take(entries, weightLimit, CacheEntry::weight));
    }

    /**
     * Returns what {@code function} makes of a copy of all the entries, in the order of {@link
     * #hottest(int)}. It runs on this thread, under no lock.
     */
    default <T extends @Nullable Object> T hottest(Function<Stream<CacheEntry<K, V>>, T> function) {
      throw unsupported(this, "hottest");
    }

    /**
     * Returns an unmodifiable copy of up to {@code limit} entries, those likeliest to leave first.
     * Visits them all.
     *
     * @throws IllegalArgumentException if {@code limit} is negative
     */
    Map<K, V> coldest(int limit);

    /** As {@link #coldest(int)}, stopping before the entry that would pass this total weight. */
    default Map<K, V> coldestWeighted(long weightLimit) {
      return coldest(entries -> take(entries, weightLimit, CacheEntry::weight));
    }

    /**
     * Returns what {@code function} makes of a copy of all the entries, in the order of {@link
     * #coldest(int)}. It runs on this thread, under no lock.
     */
    default <T extends @Nullable Object> T coldest(Function<Stream<CacheEntry<K, V>>, T> function) {
      throw unsupported(this, "coldest");
    }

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

    /** As {@link #getExpiresAfter()}, rounded down to {@code unit}. */
    default long getExpiresAfter(TimeUnit unit) {
      return unit.convert(getExpiresAfter());
    }

    /**
     * Changes the lifetime, also of the entries that are present. Visits them all, while writers
     * wait.
     *
     * @throws IllegalArgumentException if {@code duration} is negative
     */
    default void setExpiresAfter(Duration duration) {
      throw unsupported(this, "setExpiresAfter");
    }

    /** As {@link #setExpiresAfter(Duration)}. */
    default void setExpiresAfter(long duration, TimeUnit unit) {
      setExpiresAfter(Arguments.duration(duration, unit));
    }

    /** Returns the time since this rule's clock last restarted for the entry, if it is present. */
    Optional<Duration> ageOf(K key);

    /** As {@link #ageOf(Object)}, rounded down to {@code unit}. */
    default OptionalLong ageOf(K key, TimeUnit unit) {
      return convert(ageOf(key), unit);
    }

    /**
     * Returns an unmodifiable copy of up to {@code limit} entries, the greatest age first, and ties
     * in any order. Visits them all.
     *
     * @throws IllegalArgumentException if {@code limit} is negative
     */
    default Map<K, V> oldest(int limit) {
      return oldest(entries -> take(entries, limit, entry -> 1));
    }

    /**
     * Returns what {@code function} makes of a copy of all the entries, the greatest age first. It
     * runs on this thread, under no lock.
     */
    default <T extends @Nullable Object> T oldest(Function<Stream<CacheEntry<K, V>>, T> function) {
      throw unsupported(this, "oldest");
    }

    /**
     * Returns an unmodifiable copy of up to {@code limit} entries, the least age first, and ties in
     * any order. Visits them all.
     *
     * @throws IllegalArgumentException if {@code limit} is negative
     */
    default Map<K, V> youngest(int limit) {
      return youngest(entries -> take(entries, limit, entry -> 1));
    }

    /**
     * Returns what {@code function} makes of a copy of all the entries, the least age first. It
     * runs on this thread, under no lock.
     */
    default <T extends @Nullable Object> T youngest(
        Function<Stream<CacheEntry<K, V>>, T> function) {
      throw unsupported(this, "youngest");
    }
  }

  /** A lifetime for each entry. */
  interface VarExpiration<K, V> {
    /** Returns the time that the entry has left, if it is present. */
    Optional<Duration> getExpiresAfter(K key);

    /** As {@link #getExpiresAfter(Object)}, rounded down to {@code unit}. */
    default OptionalLong getExpiresAfter(K key, TimeUnit unit) {
      return convert(getExpiresAfter(key), unit);
    }

    /**
     * Sets the time that the entry has left, if it is present.
     *
     * @throws IllegalArgumentException if {@code duration} is negative
     */
    void setExpiresAfter(K key, Duration duration);

    /** As {@link #setExpiresAfter(Object, Duration)}. */
    default void setExpiresAfter(K key, long duration, TimeUnit unit) {
      setExpiresAfter(key, Arguments.duration(duration, unit));
    }

    /**
     * Stores the value with exactly this lifetime, and returns the previous one or null. Waits for
     * another thread's lock of the key, but never for a load.
     *
     * @throws IllegalArgumentException if {@code duration} is negative
     * @throws WaitInterruptedException if this thread is interrupted while it waits
     * @throws LoadCycleException if waiting would deadlock
     */
    @Nullable V put(K key, V value, Duration duration);

    /** As {@link #put(Object, Object, Duration)}. */
    default @Nullable V put(K key, V value, long duration, TimeUnit unit) {
      return put(key, value, Arguments.duration(duration, unit));
    }

    /**
     * Stores the value with exactly this lifetime and returns null, or returns the present one. It
     * waits and throws as {@link #put(Object, Object, Duration)} does.
     */
    @Nullable V putIfAbsent(K key, V value, Duration duration);

    /** As {@link #putIfAbsent(Object, Object, Duration)}. */
    default @Nullable V putIfAbsent(K key, V value, long duration, TimeUnit unit) {
      return putIfAbsent(key, value, Arguments.duration(duration, unit));
    }

    /**
     * As {@code asMap().compute}, giving the result exactly this lifetime. The function runs once,
     * on this thread, with the key locked. It waits and throws as {@link #put(Object, Object,
     * Duration)} does.
     */
    default @Nullable V compute(
        K key,
        BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function,
        Duration duration) {
      throw unsupported(this, "compute");
    }

    /**
     * Returns an unmodifiable copy of up to {@code limit} entries, the soonest to expire first, and
     * ties in any order. Visits them all.
     *
     * @throws IllegalArgumentException if {@code limit} is negative
     */
    default Map<K, V> oldest(int limit) {
      return oldest(entries -> take(entries, limit, entry -> 1));
    }

    /**
     * Returns what {@code function} makes of a copy of all the entries, the soonest to expire
     * first. It runs on this thread, under no lock.
     */
    default <T extends @Nullable Object> T oldest(Function<Stream<CacheEntry<K, V>>, T> function) {
      throw unsupported(this, "oldest");
    }

    /**
     * Returns an unmodifiable copy of up to {@code limit} entries, the last to expire first, and
     * ties in any order. Visits them all.
     *
     * @throws IllegalArgumentException if {@code limit} is negative
     */
    default Map<K, V> youngest(int limit) {
      return youngest(entries -> take(entries, limit, entry -> 1));
    }

    /**
     * Returns what {@code function} makes of a copy of all the entries, the last to expire first.
     * It runs on this thread, under no lock.
     */
    default <T extends @Nullable Object> T youngest(
        Function<Stream<CacheEntry<K, V>>, T> function) {
      throw unsupported(this, "youngest");
    }
  }

  /** One refresh time for all entries. */
  interface FixedRefresh<K, V> {
    /** Returns the age at which a read refreshes an entry, before jitter. */
    Duration getRefreshesAfter();

    /** As {@link #getRefreshesAfter()}, rounded down to {@code unit}. */
    default long getRefreshesAfter(TimeUnit unit) {
      return unit.convert(getRefreshesAfter());
    }

    /**
     * Changes the age at which a read refreshes an entry, also for the entries that are present.
     * Visits them all, while writers wait.
     *
     * @throws IllegalArgumentException unless {@code duration} is positive
     */
    default void setRefreshesAfter(Duration duration) {
      throw unsupported(this, "setRefreshesAfter");
    }

    /** As {@link #setRefreshesAfter(Duration)}. */
    default void setRefreshesAfter(long duration, TimeUnit unit) {
      setRefreshesAfter(Arguments.duration(duration, unit));
    }

    /** Returns the time since the entry was written, if it is present. */
    Optional<Duration> ageOf(K key);

    /** As {@link #ageOf(Object)}, rounded down to {@code unit}. */
    default OptionalLong ageOf(K key, TimeUnit unit) {
      return convert(ageOf(key), unit);
    }
  }

  /**
   * An immutable copy of an entry. Its times are readings of the cache's ticker, so only their
   * differences mean anything. What never happens is {@link Long#MAX_VALUE} nanoseconds away.
   */
  interface CacheEntry<K, V> extends Map.Entry<K, V> {
    /** Returns the weight, which is 1 in a cache without a weigher. */
    int weight();

    /** Returns when the entry expires. */
    long expiresAt();

    /** Returns the time from {@link #snapshotAt} until the entry expires. */
    default Duration expiresAfter() {
      return Duration.ofNanos(expiresAt() - snapshotAt());
    }

    /** Returns the time from which a read refreshes the entry. */
    long refreshableAt();

    /**
     * Returns the time from {@link #snapshotAt} to {@link #refreshableAt}; negative if the refresh
     * is overdue.
     */
    default Duration refreshableAfter() {
      return Duration.ofNanos(refreshableAt() - snapshotAt());
    }

    /** Returns when this copy was made, or 0 if the cache has no rule about time. */
    long snapshotAt();
  }

  private static OptionalLong convert(Optional<Duration> duration, TimeUnit unit) {
    requireNonNull(unit, "unit");
    return duration.stream().mapToLong(unit::convert).findAny();
  }

  /** Returns the leading entries whose costs add up to no more than {@code limit}. */
  private static <K, V> Map<K, V> take(
      Stream<CacheEntry<K, V>> entries, long limit, ToIntFunction<CacheEntry<K, V>> cost) {
    Arguments.notNegative(limit, "limit");
    Map<K, V> taken = new LinkedHashMap<>();
    long left = limit;
    for (Iterator<CacheEntry<K, V>> each = entries.iterator(); each.hasNext(); ) {
      CacheEntry<K, V> entry = each.next();
      left -= cost.applyAsInt(entry);
      if (left < 0) {
        break;
      }
      taken.put(entry.getKey(), entry.getValue());
    }
    return Collections.unmodifiableMap(taken);
  }

  /** For a class written before the method existed. The cache's own policy has every method. */
  private static UnsupportedOperationException unsupported(Object implementation, String method) {
    return new UnsupportedOperationException(
        implementation.getClass().getName() + " does not implement " + method);
  }
}
