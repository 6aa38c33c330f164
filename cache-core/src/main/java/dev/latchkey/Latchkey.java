package dev.latchkey;

import static dev.latchkey.internal.Arguments.nanos;
import static dev.latchkey.internal.Arguments.notNegative;
import static dev.latchkey.internal.Arguments.positiveNanos;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.internal.cache.LocalLoadingCache;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.ScheduledExecutorService;
import java.util.function.BiFunction;

/**
 * Builds caches. With no settings a cache is unbounded and nothing expires.
 *
 * <pre>{@code
 * Cache<String, Price> prices = Latchkey.newBuilder()
 *     .maximumSize(10_000)
 *     .expireAfterWrite(Duration.ofMinutes(5))
 *     .build();
 * }</pre>
 *
 * <p>A bad argument throws {@link NullPointerException} or {@link IllegalArgumentException}. A
 * setting given twice, or one that contradicts another, throws {@link IllegalStateException}.
 * Neither changes the builder. Durations beyond 283 years count as that. A builder is not
 * thread-safe; it can build any number of independent caches.
 *
 * @param <K> the most general type of keys that the settings allow
 * @param <V> the most general type of values that the settings allow
 */
public final class Latchkey<K, V> {
  private final Settings<K, V> settings = new Settings<>();
  private final Set<String> given = new HashSet<>();

  private Latchkey() {}

  /** Returns a builder with no settings. */
  public static Latchkey<Object, Object> newBuilder() {
    return new Latchkey<>();
  }

  /** Bounds the number of entries. With zero, each is evicted as soon as it is stored. */
  public Latchkey<K, V> maximumSize(long maximumSize) {
    notNegative(maximumSize, "maximumSize");
    give("maximumSize", "maximumWeight", "weigher");
    settings.maximum = maximumSize;
    return this;
  }

  /**
   * Bounds the total weight; needs a {@link #weigher}. An entry heavier than this is evicted at
   * once, and displaces no other.
   */
  public Latchkey<K, V> maximumWeight(long maximumWeight) {
    notNegative(maximumWeight, "maximumWeight");
    give("maximumWeight", "maximumSize");
    settings.maximum = maximumWeight;
    return this;
  }

  /** Sets how entries are weighed; needs a {@link #maximumWeight}. */
  public <K1 extends K, V1 extends V> Latchkey<K1, V1> weigher(
      Weigher<? super K1, ? super V1> weigher) {
    requireNonNull(weigher, "weigher");
    give("weigher", "maximumSize");
    Latchkey<K1, V1> self = narrow();
    self.settings.weigher = weigher;
    return self;
  }

  /** Sizes the table for this many entries at the start. It grows on demand anyway. */
  public Latchkey<K, V> initialCapacity(int initialCapacity) {
    notNegative(initialCapacity, "initialCapacity");
    give("initialCapacity");
    settings.initialCapacity = initialCapacity;
    return this;
  }

  /** Expires an entry this long after its last write. */
  public Latchkey<K, V> expireAfterWrite(Duration duration) {
    long nanos = nanos(duration, "expireAfterWrite");
    give("expireAfterWrite", "expireAfter");
    settings.expireAfterWrite = nanos;
    return this;
  }

  /** Expires an entry this long after its last read or write. */
  public Latchkey<K, V> expireAfterAccess(Duration duration) {
    long nanos = nanos(duration, "expireAfterAccess");
    give("expireAfterAccess", "expireAfter");
    settings.expireAfterAccess = nanos;
    return this;
  }

  /** Gives each entry a lifetime of its own, instead of the two fixed rules. */
  public <K1 extends K, V1 extends V> Latchkey<K1, V1> expireAfter(
      Expiry<? super K1, ? super V1> expiry) {
    requireNonNull(expiry, "expiry");
    give("expireAfter", "expireAfterWrite", "expireAfterAccess");
    Latchkey<K1, V1> self = narrow();
    self.settings.expiry = expiry;
    return self;
  }

  /**
   * Shortens each entry's lifetime and refresh time by a random share up to {@code fraction}, from
   * 0 to 1, so that entries written together do not all fall due together.
   */
  public Latchkey<K, V> jitter(double fraction) {
    if (!(fraction >= 0 && fraction <= 1)) {
      throw new IllegalArgumentException("jitter must be from 0 to 1, but is " + fraction);
    }
    give("jitter");
    settings.jitter = fraction;
    return this;
  }

  /**
   * Makes a {@code get}, {@code getAll} or {@code getAsync} that finds an entry at least this old
   * refresh it in the background, with the loader of that call.
   */
  public Latchkey<K, V> refreshAfterWrite(Duration duration) {
    long nanos = positiveNanos(duration, "refreshAfterWrite");
    give("refreshAfterWrite");
    settings.refreshAfterWrite = nanos;
    return this;
  }

  /** Sets what readers get during a refresh. The default is {@link RefreshMode#SERVE_CURRENT}. */
  public Latchkey<K, V> refreshMode(RefreshMode mode) {
    requireNonNull(mode, "refreshMode");
    give("refreshMode");
    settings.refreshMode = mode;
    return this;
  }

  /**
   * Fails a load or refresh with {@link dev.latchkey.lock.WaitTimeoutException} after this much
   * real time, and frees its key. The loader, which then runs on the executor, is not interrupted;
   * its late result is dropped.
   */
  public Latchkey<K, V> loadTimeout(Duration timeout) {
    long nanos = positiveNanos(timeout, "loadTimeout");
    give("loadTimeout");
    settings.loadTimeout = nanos;
    return this;
  }

  /** Keeps a value this long after it expires, to answer with if its reload fails. */
  public Latchkey<K, V> staleIfError(Duration duration) {
    long nanos = nanos(duration, "staleIfError");
    give("staleIfError");
    settings.staleIfError = nanos;
    return this;
  }

  /**
   * Does not load a key again for {@code first} after a failure, and twice as long after each
   * further one, up to {@code longest}. Meanwhile callers get the stale value or the last failure.
   */
  public Latchkey<K, V> retryBackoff(Duration first, Duration longest) {
    long firstNanos = positiveNanos(first, "retryBackoff's first");
    long longestNanos = positiveNanos(longest, "retryBackoff's longest");
    if (longest.compareTo(first) < 0) {
      throw new IllegalArgumentException(
          "retryBackoff's longest (" + longest + ") is shorter than its first (" + first + ")");
    }
    give("retryBackoff");
    settings.firstBackoff = firstNanos;
    settings.longestBackoff = longestNanos;
    return this;
  }

  /** Answers null for this long, without loading, after a loader has returned null. */
  public Latchkey<K, V> cacheAbsenceFor(Duration duration) {
    long nanos = nanos(duration, "cacheAbsenceFor");
    give("cacheAbsenceFor");
    settings.cacheAbsenceFor = nanos;
    return this;
  }

  /** Tags each entry when it is written, for {@link Cache#invalidateTag}. */
  public <K1 extends K, V1 extends V> Latchkey<K1, V1> tags(
      BiFunction<? super K1, ? super V1, ? extends Set<String>> tags) {
    requireNonNull(tags, "tags");
    give("tags");
    Latchkey<K1, V1> self = narrow();
    self.settings.tags = tags;
    return self;
  }

  /** Sets who hears of each value that leaves. */
  public <K1 extends K, V1 extends V> Latchkey<K1, V1> removalListener(
      RemovalListener<? super K1, ? super V1> listener) {
    requireNonNull(listener, "removalListener");
    give("removalListener");
    Latchkey<K1, V1> self = narrow();
    self.settings.listener = listener;
    return self;
  }

  /** Turns on {@link Cache#stats}. */
  public Latchkey<K, V> recordStats() {
    give("recordStats");
    settings.recordStats = true;
    return this;
  }

  /** Sets the clock for expiry, refresh, back-off and load times. The default is exact. */
  public Latchkey<K, V> ticker(Ticker ticker) {
    requireNonNull(ticker, "ticker");
    give("ticker");
    settings.ticker = ticker;
    return this;
  }

  /**
   * Sets where refreshes, loads with a time limit and the removal listener run. The default is a
   * pool of daemon threads that start on need and end when idle.
   */
  public Latchkey<K, V> executor(Executor executor) {
    requireNonNull(executor, "executor");
    give("executor");
    settings.executor = executor;
    return this;
  }

  /**
   * Removes expired entries promptly. Without a scheduler they are never returned, but leave only
   * as the cache is used.
   */
  public Latchkey<K, V> scheduler(ScheduledExecutorService scheduler) {
    requireNonNull(scheduler, "scheduler");
    give("scheduler");
    settings.scheduler = scheduler;
    return this;
  }

  /** Builds a cache whose calls bring their own loaders. */
  public <K1 extends K, V1 extends V> Cache<K1, V1> build() {
    return new LocalCache<>(this.<K1, V1>complete());
  }

  /** Builds a cache with a loader of its own. */
  public <K1 extends K, V1 extends V> LoadingCache<K1, V1> build(
      CacheLoader<? super K1, V1> loader) {
    requireNonNull(loader, "loader");
    return new LocalLoadingCache<>(this.<K1, V1>complete(), loader);
  }

  private <K1 extends K, V1 extends V> Settings<K1, V1> complete() {
    if (given.contains("maximumWeight") != given.contains("weigher")) {
      throw new IllegalStateException("maximumWeight and weigher must be set together");
    }
    return this.<K1, V1>narrow().settings;
  }

  private void give(String setting, String... contradictions) {
    for (String other : contradictions) {
      if (given.contains(other)) {
        throw new IllegalStateException(setting + " cannot be combined with " + other);
      }
    }
    if (!given.add(setting)) {
      throw new IllegalStateException(setting + " is already set");
    }
  }

  @SuppressWarnings("unchecked") // Every setting only consumes keys and values.
  private <K1 extends K, V1 extends V> Latchkey<K1, V1> narrow() {
    return (Latchkey<K1, V1>) this;
  }
}
