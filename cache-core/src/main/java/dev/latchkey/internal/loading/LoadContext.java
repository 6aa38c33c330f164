package dev.latchkey.internal.loading;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNullElse;

import dev.latchkey.Ticker;
import dev.latchkey.internal.Platform;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.executors.Timers;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.outages.Outages;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Entries;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Parts;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Interrupts;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.SparseLog;
import dev.latchkey.internal.tasks.Threads;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/** What the loads of one cache share. */
final class LoadContext<K, V> {
  final Store<K, V> store;
  final KeyLocks<K, V> locks;
  final Lifetimes<K, V> lifetimes;
  final Entries<K, V> entries;
  final Invalidations invalidations;
  final Leases<V> leases;
  final Stats stats;
  final Broadcast<K> broadcast;
  final Outages<K, V> outages;
  final Fills<K, V> fills;
  final Timers timers;
  final Dispatcher dispatcher;

  /** Null unless refreshes go in batches. */
  final @Nullable RefreshBatches<K, V> batches;

  final long timeout;
  final int backlog;

  /** Whether the cache was built by {@code buildAsync}. */
  final boolean async;

  /** Whether user code may dispose of a value as soon as it leaves, unlike the closer. */
  final boolean hasListener;

  volatile @Nullable Layer<K, V> layer;

  private final Ticker ticker;
  private final SparseLog log = new SparseLog();

  /** Whether a load depends on the time, and not just its statistics. */
  private final boolean timed;

  LoadContext(Settings<K, V> settings, Store<K, V> store, KeyLocks<K, V> locks, Parts<K, V> parts) {
    this.store = store;
    this.locks = locks;
    lifetimes = parts.lifetimes();
    entries = parts.entries();
    invalidations = parts.invalidations();
    leases = parts.removals().leases;
    stats = parts.stats();
    broadcast = parts.broadcast();
    outages = new Outages<>(settings, store, parts);
    fills = new Fills<>(store, parts);
    Platform platform = requireNonNullElse(settings.platform, Threads.SYSTEM);
    timers = new Timers(platform, settings.loaderThreads);
    dispatcher = new Dispatcher(settings, platform, timers);
    batches = settings.refreshBatch == 0 ? null : new RefreshBatches<>(settings, timers);
    timeout = settings.loadTimeout;
    backlog = settings.backlog;
    async = settings.async;
    hasListener = settings.listener != null || settings.evictionListener != null;
    ticker = settings.ticker;
    timed = lifetimes.isTimed() || settings.firstBackoff > 0;
  }

  /** Reads the clock, if anything depends on it. Statistics alone are no reason to fail a load. */
  long now() {
    if (timed) {
      return ticker.read();
    }
    try {
      return stats.isEnabled() ? ticker.read() : 0;
    } catch (Throwable t) {
      return 0;
    }
  }

  boolean hasTimeout() {
    return timeout != UNSET;
  }

  /** Calls the loader of one load, with {@code work} on this thread's stack of work. */
  @Nullable Object call(WaitGraph.Blocker work, Load<K, V> load) {
    WaitGraph.enter(work);
    try {
      Layer<K, V> between = layer;
      Loader<K> loader =
          load.previous == null ? load.loader() : load.loader().replacing(load.previous);
      return between == null ? loader.function().apply(load.key()) : between.load(load, loader);
    } finally {
      WaitGraph.exit();
    }
  }

  /** As {@link #call}, for a batch. */
  @Nullable Object callAll(
      Job<K, V> job, List<Load<K, V>> loads, Loader<Set<K>> bulk, Set<K> keys) {
    WaitGraph.enter(job);
    try {
      Layer<K, V> between = layer;
      return between == null
          ? bulk.function().apply(Collections.unmodifiableSet(keys))
          : between.loadAll(loads, bulk);
    } finally {
      WaitGraph.exit();
    }
  }

  /** Returns what it means that a loader has just thrown this on this thread. */
  Load.Ending endingOf(Throwable thrown) {
    if (thrown instanceof InterruptedException) {
      Thread.currentThread().interrupt(); // As from Kotlin. Its caller gets it inside another.
    }
    return Interrupts.isInterruption(thrown) ? Load.Ending.INTERRUPT : Load.Ending.LOADER;
  }

  /** Counts one call of a loader, or its timeout, and returns the part that runs user code. */
  @Nullable Deferred countLoad(boolean gaveValue, long nanos) {
    stats.countLoad(gaveValue, Math.max(0, nanos));
    return stats.hasUserCounter()
        ? Deferred.of(() -> stats.tellLoad(gaveValue, Math.max(0, nanos)))
        : null;
  }

  /** Logs a failure that no caller may get to see. Cancelling is not one. */
  void logUnseen(boolean refresh, Throwable failure) {
    if (!(failure instanceof CancellationException)) {
      log.warn(refresh ? "A refresh failed" : "A load failed", failure);
    }
  }

  @Nullable Deferred releaseLater(@Nullable V value) {
    return value != null && leases.isCounting() ? Deferred.of(() -> leases.release(value)) : null;
  }

  /** Ends the key's load now, if its future is done and has yet to call the cache back. */
  void catchUp(int hash, K key) {
    Load<K, V> load = Load.of(store.findClaim(hash, key));
    if (load != null) {
      load.catchUp();
    }
  }
}
