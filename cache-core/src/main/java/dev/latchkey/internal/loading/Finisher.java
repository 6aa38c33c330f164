package dev.latchkey.internal.loading;

import static dev.latchkey.internal.Settings.UNSET;

import dev.latchkey.RemovalCause;
import dev.latchkey.Ticker;
import dev.latchkey.internal.Log;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Change;
import dev.latchkey.internal.store.Draft;
import dev.latchkey.internal.store.Shortcuts;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.store.Work.Fate;
import dev.latchkey.internal.store.Work.Phase;
import java.util.Objects;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/**
 * Ends a load: stores its result unless a write has beaten it, frees the key, wakes the waiters,
 * and only then runs other people's code. The loader, its timeout and a refusing executor may all
 * try; the first to get the stripe's lock wins. Nothing here throws.
 */
final class Finisher<K, V> {
  /** How a load came to its end. */
  enum Cause {
    /** The loader returned or threw. */
    LOADER,
    /** The loader threw because the present thread was interrupted. */
    INTERRUPT,
    TIMEOUT,
    /** The loader never ran, because the executor or the queue refused it. */
    REFUSAL,
    /** A write won before the loader was started, which is therefore not needed. */
    WRITE
  }

  private final Store<K, V> store;
  private final Stats stats;
  private final Ticker ticker;
  final Outages<K, V> outages;

  Finisher(Settings<K, V> settings, Store<K, V> store) {
    this.store = store;
    this.stats = store.stats;
    this.ticker = settings.ticker;
    this.outages = new Outages<>(settings, store);
  }

  void finish(Load<K, V> load, @Nullable V value, @Nullable Throwable failure, Cause cause) {
    if (cause == Cause.LOADER && value != null && finishQuietly(load, value)) {
      return;
    }
    Change<K, V> change = end(load, value, failure, cause);
    if (change != null) {
      announce(load, change);
    }
  }

  /** Ends a load that nothing has happened to, if its value can take a {@link Shortcuts} way in. */
  private boolean finishQuietly(Load<K, V> load, V value) {
    Shortcuts<K, V> shortcuts = store.shortcuts;
    if (shortcuts == null || !store.contents().isFullWithTrays()) {
      return false;
    }
    Stripe<K, V> stripe = store.stripe(load.claim.hash);
    stripe.lock();
    try {
      if (!load.isQuiet() || !shortcuts.displace(load.claim.hash, load.key(), value)) {
        return false;
      }
      load.value = value;
      load.advance(Phase.FINISHED);
      store.detachAlone(stripe, load);
    } catch (Throwable fromKey) {
      return false; // Nothing has changed. The general way meets the fault again, and reports it.
    } finally {
      stripe.unlock();
    }
    try {
      count(load, Cause.LOADER);
    } finally {
      load.open();
    }
    return true;
  }

  /** Ends the load and wakes its waiters. Returns null if it had ended, or has to be parked. */
  @Nullable Change<K, V> end(
      Load<K, V> load, @Nullable V value, @Nullable Throwable failure, Cause cause) {
    if (load.phase == Phase.FINISHED) {
      return null;
    }
    Change<K, V> change;
    try {
      change = commit(load, value, failure, cause);
    } catch (Throwable t) {
      // From the ticker, weigher, expiry, tags or key. Nothing has been stored.
      change = abort(load, failure != null ? failure : t, cause);
    }
    if (change != null) {
      try {
        store.settle(change);
        count(load, cause);
      } finally {
        load.open();
      }
    }
    return change;
  }

  private @Nullable Change<K, V> commit(
      Load<K, V> load, @Nullable V value, @Nullable Throwable failure, Cause cause) {
    int hash = load.claim.hash;
    Stripe<K, V> stripe = store.stripe(hash);
    while (true) {
      long now = store.lifetimes.now();
      Draft draft =
          value == null || cause == Cause.WRITE
              ? null
              : store.drafts.draft(store.contents(), hash, load.key(), value, now, UNSET);
      stripe.lock();
      try {
        if (hasResult(load, cause)) {
          return null;
        }
        if (failure == null && load.fate == Fate.CURRENT && load.claim.excludes(load)) {
          load.value = value;
          load.loaded = true;
          load.thread = null;
          load.holdUp(Phase.PARKED);
          return null;
        }
        Change<K, V> change = new Change<>(store.contents(), hash, now);
        Node<K, V> node = change.contents.find(hash, load.key());
        load.voidedAt = draft == null ? Integer.MAX_VALUE : load.firstVoidOf(draft.tags());
        load.value = value;
        change.previous = load.refresh && node != null ? node.value() : null;
        if (load.fate == Fate.OVERWRITTEN && failure == null) {
          takeWinner(load, node, now);
        } else if (load.fate != Fate.CURRENT || load.voidedAt != Integer.MAX_VALUE) {
          // An invalidation has beaten it. Its own callers still get what it loaded.
          if (load.fate == Fate.CURRENT && load.refresh && node != null) {
            // The value from before the refresh is older still, whatever its own tags.
            store.editor.remove(stripe, node, RemovalCause.EXPLICIT, change);
          }
        } else if (failure != null) {
          if (cause == Cause.LOADER || cause == Cause.TIMEOUT) {
            outages.failed(stripe, node, load, failure, change);
          }
        } else if (value == null || draft == null) {
          outages.foundNothing(stripe, node, load, change);
        } else if (store.drafts.suits(draft, node, now)) {
          node = store.editor.reserve(change.contents, node, hash, load.key());
          store.assignAlone(stripe, node, value, draft, change);
        } else {
          continue;
        }
        return close(stripe, load, failure, cause, change);
      } finally {
        stripe.unlock();
      }
    }
  }

  /** If the winner has gone again, it may have been invalidated, so the loaded value stands. */
  private void takeWinner(Load<K, V> load, @Nullable Node<K, V> node, long now) {
    V winner = store.lifetimes.valueAt(node, now);
    if (winner != null) {
      load.value = winner;
      load.voidedAt = Integer.MAX_VALUE;
    }
  }

  /** Fails the load without running any user code. */
  private @Nullable Change<K, V> abort(Load<K, V> load, Throwable failure, Cause cause) {
    Stripe<K, V> stripe = store.stripe(load.claim.hash);
    stripe.lock();
    try {
      if (hasResult(load, cause)) {
        return null;
      }
      load.value = null;
      return close(stripe, load, failure, cause, Change.untimed(store.contents()));
    } finally {
      stripe.unlock();
    }
  }

  /** A timeout or refusal comes too late for a loader that has returned, even if it is parked. */
  private static boolean hasResult(Load<?, ?> load, Cause cause) {
    return load.phase == Phase.FINISHED
        || (cause == Cause.TIMEOUT && load.loaded)
        || (cause == Cause.REFUSAL && load.loader != null && load.phase != Phase.READY);
  }

  private Change<K, V> close(
      Stripe<K, V> stripe,
      Load<K, V> load,
      @Nullable Throwable failure,
      Cause cause,
      Change<K, V> change) {
    load.failure = failure;
    load.abandoned = cause == Cause.INTERRUPT || (cause == Cause.REFUSAL && load.refresh);
    load.advance(Phase.FINISHED);
    if (load.fate == Fate.CURRENT) {
      if (load.refresh) {
        stripe.noteWrite(load.claim.hash);
      }
      store.detach(stripe, load, change);
    }
    return change;
  }

  private void count(Load<K, V> load, Cause cause) {
    if (!stats.isEnabled()) {
      return;
    }
    if (load.fate != Fate.CURRENT || load.voidedAt != Integer.MAX_VALUE) {
      stats.count(Counter.OVERTAKEN);
    }
    if (load.refresh) {
      stats.count(Counter.REFRESHES);
      stats.add(Counter.REFRESH_FAILURES, load.failure == null ? 0 : 1);
    }
    if (load.loader != null && cause != Cause.REFUSAL && cause != Cause.WRITE) {
      countLoad(load.failure == null && load.value != null, cause, load.startedAt);
    }
  }

  /** Counts one call of a loader, or its timeout. */
  void countLoad(boolean succeeded, Cause cause, long startedAt) {
    stats.count(succeeded ? Counter.LOAD_SUCCESSES : Counter.LOAD_FAILURES);
    stats.add(Counter.TIMEOUTS, cause == Cause.TIMEOUT ? 1 : 0);
    long endedAt = startedAt == Load.NOT_TIMED ? startedAt : stopwatch();
    if (endedAt != Load.NOT_TIMED) {
      stats.add(Counter.LOAD_NANOS, Math.max(0, endedAt - startedAt));
    }
  }

  /** Reads the clock for statistics alone, which are no reason to fail a load. */
  long stopwatch() {
    try {
      return stats.isEnabled() ? ticker.read() : Load.NOT_TIMED;
    } catch (Throwable t) {
      return Load.NOT_TIMED;
    }
  }

  /** Timed refreshes that find nothing new must not chase other instances' entries away. */
  private static boolean isNews(Load<?, ?> load, Change<?, ?> change) {
    try {
      return load.requested
          || (load.fate == Fate.CURRENT && !Objects.equals(load.value, change.previous));
    } catch (Throwable t) {
      return true;
    }
  }

  /** Runs the user code that follows {@link #end}. */
  void announce(Load<K, V> load, Change<K, V> change) {
    Future<?> timer = load.timer;
    if (timer != null) {
      timer.cancel(false);
    }
    if (load.refresh && load.failure == null && store.broadcast.isOpen() && isNews(load, change)) {
      store.broadcast.key(load.key());
    }
    // First, since a caller's callback may wait for the follow-up.
    store.resume(change);
    if (load.failure != null && (load.refresh || load.stale != null || load.orphaned)) {
      Log.warn(load.refresh ? "A refresh failed" : "A load failed", load.failure);
    }
    if (load.signal != null) {
      load.signal.complete(null);
    }
    store.announce(change);
  }
}
