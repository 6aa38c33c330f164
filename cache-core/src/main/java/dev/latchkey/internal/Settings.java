package dev.latchkey.internal;

import dev.latchkey.Expiry;
import dev.latchkey.RefreshMode;
import dev.latchkey.RemovalListener;
import dev.latchkey.Scheduler;
import dev.latchkey.StatsCounter;
import dev.latchkey.Ticker;
import dev.latchkey.Weigher;
import dev.latchkey.internal.entry.Node;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What the builder has collected, already checked. Durations are nanoseconds. The builder goes on
 * changing it, so each part of a cache copies what it needs when it is constructed.
 */
public final class Settings<K, V> {
  /** Marks a number that was not given. */
  public static final long UNSET = -1;

  public long maximum = UNSET;
  public @Nullable Weigher<? super K, ? super V> weigher;
  public int initialCapacity;
  public boolean weakKeys;
  public boolean weakValues;
  public boolean softValues;
  public long expireAfterWrite = UNSET;
  public long expireAfterAccess = UNSET;
  public @Nullable Expiry<? super K, ? super V> expiry;
  public double jitter;
  public long refreshAfterWrite = UNSET;
  public @Nullable BiFunction<? super K, ? super V, Duration> refreshAfter;

  /** The most keys in one bulk refresh, or 0 if keys are refreshed one by one. */
  public int refreshBatch;

  public long refreshLinger;
  public int maximumRefreshes = 32;
  public boolean refreshOnEveryRead;
  public RefreshMode refreshMode = RefreshMode.SERVE_CURRENT;
  public long loadTimeout = UNSET;
  public long staleIfError;
  public long firstBackoff;
  public long longestBackoff;
  public long cacheAbsenceFor;
  public @Nullable BiFunction<? super K, ? super V, ? extends Set<String>> tags;
  public @Nullable RemovalListener<? super K, ? super V> listener;
  public @Nullable RemovalListener<? super K, ? super V> evictionListener;
  public @Nullable Consumer<? super V> closer;

  /** Whether the cache is being built by {@code buildAsync}. */
  public boolean async;

  public boolean recordStats;
  public boolean recordSizeAdvice;

  /** Set only with {@link #recordStats}. Called once for each cache; its counters never throw. */
  public @Nullable Supplier<? extends StatsCounter> statsCounter;

  public Ticker ticker = Ticker.systemTicker();
  public @Nullable Executor executor;
  public @Nullable Scheduler scheduler;

  /** The number of segments, a power of two up to 64; or 0 to suit the cache. Tests set it. */
  public int segments;

  /** The nodes in a trade with the policy, up to 16; or 0 to suit the size. Tests set it. */
  public int policyBatch;

  /** Null for real threads and timers. The simulation gives loading manual ones. */
  public @Nullable Platform platform;

  /** How many loaders the default executor runs at once for callers that do not block. */
  public int loaderThreads = 128;

  /** How much of each kind of work that nobody waits for may be kept in memory. */
  public int backlog = 16_384;

  /** The number of snapshots after which their epochs are renumbered. Tests lower it. */
  public int lastEpoch = Node.MAX_STAMP;
}
