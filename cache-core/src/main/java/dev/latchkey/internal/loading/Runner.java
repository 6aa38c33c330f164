package dev.latchkey.internal.loading;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.Ticker;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.stats.Counter;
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
import dev.latchkey.lock.TtasLock;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Calls loaders, and gives the other classes of this package what they share. Nothing here throws,
 * except to a waiter that is interrupted while it runs a load in the executor's place.
 */
final class Runner<K, V> {
  /** Async loads that nobody waits for any more. Beyond that, the oldest loses its key. */
  private static final int MAX_ORPHANS = 4_096;

  final Store<K, V> store;
  final KeyLocks<K, V> locks;
  final Lifetimes<K, V> lifetimes;
  final Entries<K, V> entries;
  final Invalidations invalidations;
  final Leases<V> leases;
  final Stats stats;
  final Outages<K, V> outages;
  final Offers<K, V> offers;
  final Dispatcher dispatcher;

  /** Whether the cache was built by {@code buildAsync}. */
  final boolean async;

  /** Null unless the cache has a shared level. */
  volatile @Nullable SharedLoads<K, V> shared;

  private final Broadcast<K> broadcast;
  private final Ticker ticker;
  private final long timeout;
  private final @Nullable RefreshBatches<K, V> batches;
  private final SparseLog log = new SparseLog();

  /** Whether a load depends on the time, and not just its statistics. */
  private final boolean timed;

  private final TtasLock orphansLock = new TtasLock();
  private final Set<Load<K, V>> orphans = new LinkedHashSet<>();

  Runner(Settings<K, V> settings, Store<K, V> store, KeyLocks<K, V> locks, Parts<K, V> parts) {
    this.store = store;
    this.locks = locks;
    lifetimes = parts.lifetimes();
    entries = parts.entries();
    invalidations = parts.invalidations();
    leases = parts.removals().leases;
    stats = parts.stats();
    broadcast = parts.broadcast();
    outages = new Outages<>(settings, store, parts);
    offers = new Offers<>(store, parts);
    dispatcher = new Dispatcher(settings);
    async = settings.async;
    ticker = settings.ticker;
    timeout = settings.loadTimeout;
    timed = lifetimes.isTimed() || settings.firstBackoff > 0;
    batches =
        settings.refreshBatch == 0
            ? null
            : new RefreshBatches<>(this, settings.refreshBatch, settings.refreshLinger);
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

  Optional<Duration> timeout() {
    return hasTimeout() ? Optional.of(Duration.ofNanos(timeout)) : Optional.empty();
  }

  /** Calls {@code expire} with the failure to report, once the load timeout has passed. */
  Future<?> timer(Consumer<Throwable> expire) {
    ClassLoader loader = Thread.currentThread().getContextClassLoader();
    Runnable task =
        () ->
            expire.accept(
                new WaitTimeoutException(
                    "The load took longer than its loadTimeout of " + Duration.ofNanos(timeout)));
    return Threads.after(timeout, () -> Threads.runWith(loader, task));
  }

  /** Returns a job that runs a QUEUED load on the executor. */
  Dispatcher.Job jobFor(Load<K, V> load, boolean asRefresh) {
    return dispatcher.job(
        load.claim.hash,
        asRefresh,
        load.classLoader(),
        job -> {
          boolean started = load.startFor(job, now());
          if (started) {
            run(load, false);
          }
          return started && load.async;
        },
        (job, cause) -> Deferred.runAll(load.finish(null, cause, Load.Ending.REFUSAL, job)));
  }

  /**
   * Calls the loader of a load that this thread has started.
   *
   * @param borrowed whether this thread is a waiter, who runs it in the executor's place
   */
  void run(Load<K, V> load, boolean borrowed) {
    ClassLoader own = borrowed ? Threads.swapClassLoader(load.classLoader()) : null;
    Object result = null;
    Throwable failure = null;
    stats.count(Counter.ACTIVE_LOADS);
    try {
      WaitGraph.enter(load);
      try {
        SharedLoads<K, V> level = shared;
        result =
            level == null
                ? load.loader().function().apply(load.key())
                : SharedCall.single(level, load);
      } finally {
        WaitGraph.exit();
      }
      if (load.async) {
        follow(load, Loader.future(result));
        return;
      }
    } catch (Throwable t) {
      failure = t;
      result = null;
    } finally {
      if (borrowed) {
        Threads.swapClassLoader(own);
      }
    }
    boolean interrupted = failure != null && Interrupts.isInterruption(failure);
    if (interrupted && borrowed) {
      giveBack(load);
      throw Failures.rethrow(requireNonNull(failure));
    }
    ended(load, result, failure, interrupted ? Load.Ending.INTERRUPT : Load.Ending.LOADER);
  }

  /** Ends a RUNNING load when the future completes. It counts among the active loads until then. */
  void follow(Load<K, V> load, CompletableFuture<?> future) {
    load.setSource(future);
    load.detachThread();
    var unused =
        future.whenComplete(
            (value, thrown) -> {
              load.setThread(Thread.currentThread());
              ended(
                  load, value, thrown == null ? null : Failures.unwrap(thrown), Load.Ending.LOADER);
            });
  }

  @SuppressWarnings("unchecked") // A loader's result is a value.
  private void ended(
      Load<K, V> load, @Nullable Object result, @Nullable Throwable failure, Load.Ending ending) {
    stats.add(Counter.ACTIVE_LOADS, -1);
    Deferred.runAll(load.finish((V) result, failure, ending, null));
  }

  /** An interrupted waiter gives up only for itself. */
  private void giveBack(Load<K, V> load) {
    stats.add(Counter.ACTIVE_LOADS, -1);
    boolean interrupted = Thread.interrupted(); // The executor may run it on this very thread.
    load.giveBack();
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  void batchLater(Load<K, V> load, Loader<Set<K>> bulk) {
    requireNonNull(batches).add(load, bulk);
  }

  /** Starts the refreshes that are waiting for a batch to fill. */
  void flushBatch() {
    if (batches != null) {
      batches.flush(any -> true);
    }
  }

  /** Counts one call of a loader, or its timeout, and returns the part that runs user code. */
  @Nullable Deferred countLoad(boolean gaveValue, Load.Ending ending, long nanos) {
    stats.countLoad(gaveValue, Math.max(0, nanos));
    if (ending == Load.Ending.TIMEOUT) {
      stats.count(Counter.TIMEOUTS);
    }
    return stats.hasUserCounter()
        ? Deferred.of(() -> stats.tellLoad(gaveValue, Math.max(0, nanos)))
        : null;
  }

  void countEnd(boolean beaten, boolean refresh, boolean failed) {
    stats.add(Counter.OVERTAKEN, beaten ? 1 : 0);
    stats.add(Counter.REFRESHES, refresh ? 1 : 0);
    stats.add(Counter.REFRESH_FAILURES, refresh && failed ? 1 : 0);
  }

  /** Logs a failure that no caller may get to see. Cancelling a refresh is not one. */
  void logUnseen(boolean refresh, Throwable failure) {
    if (!(failure instanceof CancellationException)) {
      log.warn(refresh ? "A refresh failed" : "A load failed", failure);
    }
  }

  /** Returns what tells the cache's link of a refresh that has succeeded. */
  @Nullable Deferred announce(
      K key, boolean requested, boolean beaten, @Nullable V previous, @Nullable V value) {
    if (requested || beaten || !broadcast.isOpen()) {
      return requested ? broadcast.keyLater(key) : null;
    }
    return Deferred.of(
        () -> {
          if (!Objects.equals(value, previous)) {
            broadcast.timedRefresh(key);
          }
        });
  }

  @Nullable Deferred releaseLater(@Nullable V value) {
    return value != null && leases.isCounting() ? Deferred.of(() -> leases.release(value)) : null;
  }

  /**
   * Notes an async load that has lost its last caller, and returns what keeps their number bounded.
   */
  @Nullable Deferred adopt(Load<K, V> load) {
    orphansLock.lock();
    try {
      orphans.add(load);
      Load<K, V> oldest = orphans.iterator().next();
      return orphans.size() > MAX_ORPHANS && orphans.remove(oldest)
          ? Deferred.of(oldest::supersedeOrphan)
          : null;
    } finally {
      orphansLock.unlock();
    }
  }

  void cleanUpAfter(
      Load<K, V> load, @Nullable Future<?> timer, Dispatcher.@Nullable Job job, boolean orphaned) {
    if (timer != null) {
      timer.cancel(false);
    }
    if (orphaned) {
      orphansLock.lock();
      try {
        orphans.remove(load);
      } finally {
        orphansLock.unlock();
      }
    }
    if (job != null && !job.isShared()) {
      job.finish();
    }
  }
}
