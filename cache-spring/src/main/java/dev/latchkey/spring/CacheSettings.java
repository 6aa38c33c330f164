package dev.latchkey.spring;

import dev.latchkey.RefreshMode;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.bind.DefaultValue;

/**
 * The builder's settings as properties; null where not given.
 *
 * @param maximumSize Greatest number of entries. 10000 if the cache is given no bound.
 * @param maximumWeight Greatest total weight. Needs a weigher from a LatchkeyCustomizer bean.
 * @param initialCapacity Number of entries to size the table for at the start.
 * @param expireAfterWrite Time from an entry's last write until it expires, or never.
 * @param expireAfterAccess Time from an entry's last read or write until it expires, or never.
 * @param jitter Greatest random share, from 0 to 1, taken off each lifetime and refresh time.
 * @param refreshAfterWrite Age at which a call with sync=true refreshes an entry in the background,
 *     or never.
 * @param refreshMode What calls with sync=true get while their entry is being refreshed.
 * @param loadTimeout Time after which a load by a call with sync=true fails.
 * @param staleIfError Time after its expiry for which a value answers calls with sync=true whose
 *     load fails.
 * @param retryBackoff Pauses between failing loads of a key.
 * @param cacheAbsenceFor Time for which calls with sync=true remember a null result. If set, null
 *     is not otherwise cached.
 * @param recordStats Whether to keep the statistics behind the metrics. On if not set.
 * @param recordSizeAdvice Whether to estimate the hit rate at other sizes. It turns statistics on.
 * @param allowNullValues Whether null may be cached. If not, a null result is an error. On if not
 *     set.
 * @param weakKeys Whether keys are held weakly, and so compared by identity.
 * @param weakValues Whether the garbage collector may take a value that nobody else holds.
 * @param softValues Whether the garbage collector may take such a value when memory runs short.
 * @param maximumRefreshes Number of refreshes that run at once.
 * @param refreshInBatches How entries that fall due together are refreshed by the cache's bulk
 *     method.
 * @param coarseClock Resolution of a faster, less exact clock for expiry and refresh.
 * @param promptExpiry Whether expired entries are removed on time, even while the cache is idle.
 * @param share Shares loads between instances through Redis, and gives the time for which a loaded
 *     value may be served. 0 turns it off. Needs latchkey.redis.enabled.
 */
record CacheSettings(
    @Nullable Long maximumSize,
    @Nullable Long maximumWeight,
    @Nullable Integer initialCapacity,
    @Nullable Duration expireAfterWrite,
    @Nullable Duration expireAfterAccess,
    @Nullable Double jitter,
    @Nullable Duration refreshAfterWrite,
    @Nullable RefreshMode refreshMode,
    @Nullable Duration loadTimeout,
    @Nullable Duration staleIfError,
    @DefaultValue RetryBackoff retryBackoff,
    @Nullable Duration cacheAbsenceFor,
    @Nullable Boolean recordStats,
    @Nullable Boolean recordSizeAdvice,
    @Nullable Boolean allowNullValues,
    @Nullable Boolean weakKeys,
    @Nullable Boolean weakValues,
    @Nullable Boolean softValues,
    @Nullable Integer maximumRefreshes,
    @DefaultValue RefreshInBatches refreshInBatches,
    @Nullable Duration coarseClock,
    @Nullable Boolean promptExpiry,
    @Nullable Duration share) {
  /** What {@code never} is read as. It sets nothing, but outranks a default. */
  static final Duration NEVER = ChronoUnit.FOREVER.getDuration();

  /**
   * The two ends of the back-off, which are given together.
   *
   * @param first Time for which a key is not loaded again after a failure. It doubles with each
   *     further one.
   * @param longest Longest time for which a key is not loaded again.
   */
  record RetryBackoff(@Nullable Duration first, @Nullable Duration longest) {}

  /**
   * The two limits of a batch, which are given together.
   *
   * @param largest Number of ids at which a batch starts.
   * @param linger Time after its first id at which a smaller batch starts.
   */
  record RefreshInBatches(@Nullable Integer largest, @Nullable Duration linger) {}
}
