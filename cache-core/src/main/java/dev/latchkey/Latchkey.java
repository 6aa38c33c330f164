package dev.latchkey;

import static dev.latchkey.internal.Arguments.nanos;
import static dev.latchkey.internal.Arguments.notNegative;
import static dev.latchkey.internal.Arguments.positiveNanos;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.AsyncLoadingView;
import dev.latchkey.internal.cache.AsyncView;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.internal.cache.LocalLoadingCache;
import dev.latchkey.internal.cache.Overrides;
import dev.latchkey.internal.expiry.HandOver;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.StringJoiner;
import java.util.concurrent.Executor;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.NonNull;
import org.jspecify.annotations.NullUnmarked;
import org.jspecify.annotations.Nullable;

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

  /**
   * The settings given so far, in order, each with its value, or with its name if that is not
   * shown.
   */
  private final Map<String, Object> given = new LinkedHashMap<>();

  /** As given. Each cache gets it together with the executor, which may be set later. */
  private @Nullable Scheduler scheduler;

  private Latchkey() {}

  /** Returns a builder with no settings. */
  public static Latchkey<Object, Object> newBuilder() {
    return new Latchkey<>();
  }

  /** Returns a builder with the settings of {@code spec}, to which others can be added. */
  public static Latchkey<Object, Object> from(LatchkeySpec spec) {
    Latchkey<Object, Object> builder = newBuilder();
    requireNonNull(spec, "spec").applyTo(builder);
    return builder;
  }

  /** As {@link #from(LatchkeySpec)}, for text such as {@code "maximumSize=500,recordStats"}. */
  public static Latchkey<Object, Object> from(String spec) {
    return from(LatchkeySpec.parse(spec));
  }

  /** Bounds the number of entries. With zero, each is evicted as soon as it is stored. */
  public Latchkey<K, V> maximumSize(long maximumSize) {
    notNegative(maximumSize, "maximumSize");
    giveValue("maximumSize", maximumSize, "maximumWeight", "weigher");
    settings.maximum = maximumSize;
    return this;
  }

  /**
   * Bounds the total weight; needs a {@link #weigher}. An entry heavier than this is evicted at
   * once, and displaces no other.
   */
  public Latchkey<K, V> maximumWeight(long maximumWeight) {
    notNegative(maximumWeight, "maximumWeight");
    giveValue("maximumWeight", maximumWeight, "maximumSize");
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
    giveValue("initialCapacity", initialCapacity);
    settings.initialCapacity = initialCapacity;
    return this;
  }

  /**
   * Lets the garbage collector take an entry whose key nobody else holds. Keys are then compared by
   * identity ({@code ==}), not by {@code equals}.
   */
  public Latchkey<K, V> weakKeys() {
    give("weakKeys");
    settings.weakKeys = true;
    return this;
  }

  /**
   * Lets the garbage collector take an entry whose value nobody else holds. Values are then
   * compared by identity ({@code ==}), not by {@code equals}.
   */
  public Latchkey<K, V> weakValues() {
    give("weakValues", "softValues", "closer");
    settings.weakValues = true;
    return this;
  }

  /**
   * As {@link #weakValues}, but the collector takes a value only when memory runs short. A {@link
   * #maximumSize} is more predictable.
   */
  public Latchkey<K, V> softValues() {
    give("softValues", "weakValues", "closer");
    settings.softValues = true;
    return this;
  }

  /** Expires an entry this long after its last write. */
  public Latchkey<K, V> expireAfterWrite(Duration duration) {
    long nanos = nanos(duration, "expireAfterWrite");
    giveValue("expireAfterWrite", duration, "expireAfter");
    settings.expireAfterWrite = nanos;
    return this;
  }

  /** As {@link #expireAfterWrite(Duration)}. */
  public Latchkey<K, V> expireAfterWrite(long duration, TimeUnit unit) {
    return expireAfterWrite(Arguments.duration(duration, unit));
  }

  /**
   * Expires an entry this long after its last read or write. Unless the {@link #ticker} is your
   * own, it may expire early by a hundredth of that, and by a second at most.
   */
  public Latchkey<K, V> expireAfterAccess(Duration duration) {
    long nanos = nanos(duration, "expireAfterAccess");
    giveValue("expireAfterAccess", duration, "expireAfter");
    settings.expireAfterAccess = nanos;
    return this;
  }

  /** As {@link #expireAfterAccess(Duration)}. */
  public Latchkey<K, V> expireAfterAccess(long duration, TimeUnit unit) {
    return expireAfterAccess(Arguments.duration(duration, unit));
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
    giveValue("jitter", fraction);
    settings.jitter = fraction;
    return this;
  }

  /**
   * Makes a {@code get}, {@code getAll} or {@code getAsync} that finds an entry at least this old
   * refresh it in the background, with the loader of that call.
   */
  public Latchkey<K, V> refreshAfterWrite(Duration duration) {
    long nanos = positiveNanos(duration, "refreshAfterWrite");
    giveValue("refreshAfterWrite", duration, "refreshAfter");
    settings.refreshAfterWrite = nanos;
    return this;
  }

  /** As {@link #refreshAfterWrite(Duration)}. */
  public Latchkey<K, V> refreshAfterWrite(long duration, TimeUnit unit) {
    return refreshAfterWrite(Arguments.duration(duration, unit));
  }

  /**
   * As {@link #refreshAfterWrite(Duration)}, with an age for each entry. The function is asked each
   * time the entry is written.
   */
  public <K1 extends K, V1 extends V> Latchkey<K1, V1> refreshAfter(
      BiFunction<? super K1, ? super V1, Duration> age) {
    requireNonNull(age, "refreshAfter");
    give("refreshAfter", "refreshAfterWrite");
    Latchkey<K1, V1> self = narrow();
    self.settings.refreshAfter = age;
    return self;
  }

  /**
   * Refreshes keys that fall due together in one call of the loader's {@link CacheLoader#loadAll}.
   * A batch starts when it has {@code largest} keys, or {@code linger} after its first. The cache
   * must be built with a loader that has a bulk method of its own. The linger counts towards a
   * {@link #loadTimeout}, and so is cut to half of that.
   */
  public Latchkey<K, V> refreshInBatches(int largest, Duration linger) {
    Arguments.positive(largest, "refreshInBatches' largest");
    long lingerNanos = nanos(linger, "refreshInBatches' linger");
    giveValue("refreshInBatches", List.of(largest, linger));
    settings.refreshBatch = largest;
    settings.refreshLinger = lingerNanos;
    return this;
  }

  /**
   * Makes any read of a due entry refresh it with the cache's own loader, as in Caffeine. That
   * includes {@code getIfPresent}, {@code asMap().get} and a call that brings a loader of its own.
   * Without this, only a call that can load starts a refresh, with the loader that it would use.
   * The cache must be built with a loader.
   */
  public Latchkey<K, V> refreshOnEveryRead() {
    give("refreshOnEveryRead");
    settings.refreshOnEveryRead = true;
    return this;
  }

  /** Sets how many refreshes run at once; others wait their turn. The default is 32. */
  public Latchkey<K, V> maximumRefreshes(int maximumRefreshes) {
    Arguments.positive(maximumRefreshes, "maximumRefreshes");
    giveValue("maximumRefreshes", maximumRefreshes);
    settings.maximumRefreshes = maximumRefreshes;
    return this;
  }

  /** Sets what readers get during a refresh. The default is {@link RefreshMode#SERVE_CURRENT}. */
  public Latchkey<K, V> refreshMode(RefreshMode mode) {
    requireNonNull(mode, "refreshMode");
    giveValue("refreshMode", mode);
    settings.refreshMode = mode;
    return this;
  }

  /**
   * Fails a load or refresh with {@link dev.latchkey.lock.WaitTimeoutException} after this much
   * real time, and frees its key. The loader, which then runs on the executor, is not interrupted;
   * its late result goes only to the removal listener. Time spent in a queue counts.
   */
  public Latchkey<K, V> loadTimeout(Duration timeout) {
    long nanos = positiveNanos(timeout, "loadTimeout");
    giveValue("loadTimeout", timeout);
    settings.loadTimeout = nanos;
    return this;
  }

  /** Keeps a value this long after it expires, to answer with if its reload fails. */
  public Latchkey<K, V> staleIfError(Duration duration) {
    long nanos = nanos(duration, "staleIfError");
    giveValue("staleIfError", duration);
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
    giveValue("retryBackoff", List.of(first, longest));
    settings.firstBackoff = firstNanos;
    settings.longestBackoff = longestNanos;
    return this;
  }

  /** Answers null for this long, without loading, after a loader has returned null. */
  public Latchkey<K, V> cacheAbsenceFor(Duration duration) {
    long nanos = nanos(duration, "cacheAbsenceFor");
    giveValue("cacheAbsenceFor", duration);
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

  /**
   * Sets who hears of each value that leaves, afterwards and on the executor. If it falls far
   * behind, or the executor rejects it, writers call it themselves. It also hears of a loaded value
   * that was never stored, because a write beat it or it came too late.
   */
  public <K1 extends K, V1 extends V> Latchkey<K1, V1> removalListener(
      RemovalListener<? super K1, ? super V1> listener) {
    requireNonNull(listener, "removalListener");
    give("removalListener");
    Latchkey<K1, V1> self = narrow();
    self.settings.listener = listener;
    return self;
  }

  /**
   * Sets who hears of each value that is evicted, expires or is collected. The listener runs on the
   * thread that removes the entry, and has returned before that key can be loaded or written again.
   * It delays no other key.
   */
  public <K1 extends K, V1 extends V> Latchkey<K1, V1> evictionListener(
      RemovalListener<? super K1, ? super V1> listener) {
    requireNonNull(listener, "evictionListener");
    give("evictionListener");
    Latchkey<K1, V1> self = narrow();
    self.settings.evictionListener = listener;
    return self;
  }

  /**
   * Sets what closes a value, such as a connection or a buffer. It gets each value once: after the
   * value has left, the removal listener has heard of it, and its last {@link Lease} is closed. It
   * runs on the executor, or on the last thread to use the value. What it throws is logged. Weak
   * and soft values cannot have a closer.
   */
  public <K1 extends K, V1 extends V> Latchkey<K1, V1> closer(Consumer<? super V1> closer) {
    requireNonNull(closer, "closer");
    give("closer", "weakValues", "softValues");
    Latchkey<K1, V1> self = narrow();
    self.settings.closer = closer;
    return self;
  }

  /** Turns on {@link Cache#stats}. */
  public Latchkey<K, V> recordStats() {
    give("recordStats");
    settings.recordStats = true;
    return this;
  }

  /**
   * Turns on {@link Cache#stats}, and reports to a counter of your own. Each cache that is built
   * asks the supplier once. What the counter throws is logged.
   */
  public Latchkey<K, V> recordStats(Supplier<? extends StatsCounter> counter) {
    requireNonNull(counter, "recordStats");
    recordStats();
    settings.statsCounter =
        () ->
            StatsCounter.guardedStatsCounter(
                requireNonNull(counter.get(), "recordStats' supplier returned null"));
    return this;
  }

  /**
   * Turns on {@link Policy.Eviction#hitRateAt}, and with it {@link Cache#stats}. It takes up to 256
   * kB. A cache without a maximum gets only the statistics.
   */
  public Latchkey<K, V> recordSizeAdvice() {
    give("recordSizeAdvice");
    settings.recordSizeAdvice = true;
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
   * Sets where refreshes, loads with a time limit, blocking loaders of async calls and the removal
   * listener run. Your executor is the only limit on loads that callers wait for, so bound its
   * threads. If it rejects a load, that load fails with its exception.
   *
   * <p>The default is a pool of daemon threads that start on need and end when idle. It runs 128
   * loaders of async calls at once, and queues the rest.
   */
  public Latchkey<K, V> executor(Executor executor) {
    requireNonNull(executor, "executor");
    give("executor");
    settings.executor = executor;
    return this;
  }

  /**
   * Removes expired entries within about a second, on the {@link #executor}. Without a scheduler
   * they are never returned, but leave only as the cache is used.
   */
  public Latchkey<K, V> scheduler(Scheduler scheduler) {
    requireNonNull(scheduler, "scheduler");
    give("scheduler");
    this.scheduler = scheduler == Schedulers.DISABLED ? null : scheduler;
    return this;
  }

  /** As {@link #scheduler(Scheduler)}, removing the entries on the service's own threads. */
  public Latchkey<K, V> scheduler(ScheduledExecutorService scheduler) {
    requireNonNull(scheduler, "scheduler");
    return scheduler((executor, task, delay, unit) -> scheduler.schedule(task, delay, unit));
  }

  /**
   * Builds a cache whose calls bring their own loaders.
   *
   * @throws IllegalStateException if only one of {@link #maximumWeight} and {@link #weigher} is
   *     set, or a setting needs a loader
   */
  public <K1 extends K, V1 extends @Nullable V> Cache<K1, V1> build() {
    return new LocalCache<>(this.<K1, V1>complete(null, false));
  }

  /**
   * Builds a cache with a loader of its own.
   *
   * @throws IllegalStateException if only one of {@link #maximumWeight} and {@link #weigher} is
   *     set, or {@link #refreshInBatches} is set and the loader has no bulk method
   */
  @NullUnmarked // A value type that Kotlin infers from the loader may be taken as nullable or not.
  public <K1 extends @NonNull K, V1 extends @Nullable V>
      @NonNull LoadingCache<@NonNull K1, V1> build(
          @NonNull CacheLoader<? super @NonNull K1, V1> loader) {
    requireNonNull(loader, "loader");
    return new LocalLoadingCache<>(this.<K1, V1>complete(loader, false), loader);
  }

  /**
   * Builds a cache that answers with futures, and whose calls bring their own loaders.
   *
   * @throws IllegalStateException if only one of {@link #maximumWeight} and {@link #weigher} is
   *     set, or a setting needs a loader
   */
  public <K1 extends K, V1 extends @Nullable V> AsyncCache<K1, V1> buildAsync() {
    return new AsyncView<>(this.<K1, V1>complete(null, true));
  }

  /**
   * Builds a cache that answers with futures, and runs its own loader on the executor.
   *
   * @throws IllegalStateException if only one of {@link #maximumWeight} and {@link #weigher} is
   *     set, or {@link #refreshInBatches} is set and the loader has no bulk method
   */
  @NullUnmarked // As for build.
  public <K1 extends @NonNull K, V1 extends @Nullable V>
      @NonNull AsyncLoadingCache<@NonNull K1, V1> buildAsync(
          @NonNull CacheLoader<? super @NonNull K1, V1> loader) {
    return buildAsync((AsyncCacheLoader<? super K1, V1>) loader);
  }

  /**
   * Builds a cache that answers with futures, with a loader of its own that returns futures.
   *
   * @throws IllegalStateException if only one of {@link #maximumWeight} and {@link #weigher} is
   *     set, or {@link #refreshInBatches} is set and the loader has no bulk method
   */
  public <K1 extends K, V1 extends @Nullable V> AsyncLoadingCache<K1, V1> buildAsync(
      AsyncCacheLoader<? super K1, V1> loader) {
    requireNonNull(loader, "loader");
    return new AsyncLoadingView<>(this.<K1, V1>complete(loader, true), loader);
  }

  /** Lists the settings given so far. The format may change. */
  @Override
  public String toString() {
    StringJoiner text = new StringJoiner(", ", "Latchkey{", "}");
    given.forEach(
        (setting, value) -> text.add(setting.equals(value) ? setting : setting + "=" + value));
    return text.toString();
  }

  private <K1 extends K, V1 extends V> Settings<K1, V1> complete(
      @Nullable AsyncCacheLoader<?, ?> loader, boolean async) {
    if (given.containsKey("maximumWeight") != given.containsKey("weigher")) {
      throw new IllegalStateException("maximumWeight and weigher must be set together");
    }
    if (settings.refreshOnEveryRead && loader == null) {
      throw new IllegalStateException(
          "refreshOnEveryRead needs a loader of the cache's own: use build(loader) or"
              + " buildAsync(loader)");
    }
    if (settings.refreshBatch > 0 && (loader == null || !Overrides.loadsInBulk(loader))) {
      throw new IllegalStateException(
          "refreshInBatches needs a loader that loads in bulk: override loadAll, or build with"
              + " CacheLoader.bulk");
    }
    if (given.containsKey("loadTimeout")) {
      // Or a batch that does not fill would always time out before it had started.
      settings.refreshLinger = Math.min(settings.refreshLinger, settings.loadTimeout / 2);
    }
    settings.async = async;
    settings.scheduler = scheduler == null ? null : new HandOver(scheduler, settings.executor);
    return this.<K1, V1>narrow().settings;
  }

  private void giveValue(String setting, Object value, String... contradictions) {
    give(setting, contradictions);
    given.put(setting, value);
  }

  private void give(String setting, String... contradictions) {
    for (String other : contradictions) {
      if (given.containsKey(other)) {
        throw new IllegalStateException(setting + " cannot be combined with " + other);
      }
    }
    if (given.putIfAbsent(setting, setting) != null) {
      throw new IllegalStateException(setting + " is already set");
    }
  }

  @SuppressWarnings("unchecked") // Every setting only consumes keys and values.
  private <K1 extends K, V1 extends V> Latchkey<K1, V1> narrow() {
    return (Latchkey<K1, V1>) this;
  }
}
