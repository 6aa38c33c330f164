package dev.latchkey.internal.loading;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.Ticker;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.executors.Timers;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.outages.Outages;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Interrupts;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.SparseLog;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What the loads of one cache share. */
final class LoadContext<K, V> {
  final Store<K, V> store;
  final KeyLocks<K, V> locks;
  final ExpiryRules<K, V> lifetimes;
  final EntryFactory<K, V> entries;
  final Invalidations invalidations;
  final Leases<V> leases;
  final Stats stats;
  final Broadcast<K> broadcast;
  final Outages<K, V> outages;
  final Fills<K, V> fills;

  /** Null unless refreshes go in batches. */
  final @Nullable RefreshBatches<K, V> batches;

  final long timeout;
  final int backlog;

  /** Whether the cache was built by {@code buildAsync}. */
  final boolean async;

  /** Whether user code may dispose of a value as soon as it leaves, unlike the closer. */
  final boolean hasListener;

  volatile @Nullable Layer<K, V> layer;

  private final Dispatcher.Limits limits;

  /** Made on first use: a cache whose loads all run on their callers needs none. */
  private final AtomicReference<@Nullable Dispatcher> dispatcher = new AtomicReference<>();

  private final Ticker ticker;
  private final SparseLog log = new SparseLog();

  /** Whether a load depends on the time, and not just its statistics. */
  private final boolean timed;

  LoadContext(
      Settings<K, V> settings,
      Store<K, V> store,
      KeyLocks<K, V> locks,
      Components<K, V> components) {
    this.store = store;
    this.locks = locks;
    lifetimes = components.lifetimes();
    entries = components.entries();
    invalidations = components.invalidations();
    leases = components.removals().leases;
    stats = components.stats();
    broadcast = components.broadcast();
    outages = new Outages<>(settings, store, components);
    fills = new Fills<>(store, components);
    limits = Dispatcher.Limits.of(settings);
    batches = settings.refreshBatch == 0 ? null : new RefreshBatches<>(settings, timers());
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

  Dispatcher dispatcher() {
    Dispatcher made = dispatcher.get();
    if (made == null) {
      dispatcher.compareAndSet(null, new Dispatcher(limits));
      made = requireNonNull(dispatcher.get());
    }
    return made;
  }

  Timers timers() {
    return dispatcher().timers;
  }

  boolean hasUserExecutor() {
    return limits.executor() != null;
  }

  boolean hasTimeout() {
    return timeout != UNSET;
  }

  /** Returns whether a load may begin as a {@link Miss}: a timer or a layer needs its record. */
  boolean allowsThinLoads() {
    return !hasTimeout() && layer == null;
  }

  /**
   * Calls a loader, with {@code work} on this thread's stack of work. All do so through here, which
   * is how {@link #endingOf} knows an exception that was made on this thread.
   */
  <T> @Nullable Object call(WaitGraph.Blocker work, Function<? super T, ?> loader, T wanted) {
    List<WaitGraph.Blocker> running = WaitGraph.enter(work);
    try {
      return loader.apply(wanted);
    } finally {
      WaitGraph.exit(running);
    }
  }

  /** Calls the loader of one load, by way of the layer if there is one. */
  @Nullable Object call(Job<K, V> job, Load<K, V> load) {
    Layer<K, V> between = layer;
    Loader<K> loader =
        load.previous == null ? load.loader() : load.loader().replacing(load.previous);
    return call(
        job, between == null ? loader.function() : key -> between.load(load, loader), load.key());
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
