package dev.latchkey.internal.loading;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Failures;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.loading.Finisher.Cause;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.store.Work.Fate;
import dev.latchkey.internal.store.Work.Phase;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.Interrupts;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Threads;
import dev.latchkey.internal.tasks.Throttle;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Gets loaders called: here, on the executor, or behind the limit on refreshes. A READY load may be
 * offered in several of these ways at once, and the first to start it wins. Nothing here throws,
 * except to a waiter that is interrupted while it runs a load in the executor's place.
 */
final class Runner<K, V> {
  /** Refreshes that run at once in one cache: enough to hide latency, too few to flood a source. */
  static final int MAX_REFRESHES = 32;

  static final int MAX_QUEUED_REFRESHES = 16_384;

  final Finisher<K, V> finisher;
  final Executor executor;
  final Waits<K, V> waits;

  /** For threads that block on a future, whose call counts as waiting already. */
  final Waits<K, V> uncountedWaits;

  private final Store<K, V> store;
  private final Throttle refreshes;
  private final long timeout;

  Runner(Settings<K, V> settings, Store<K, V> store) {
    this.store = store;
    this.finisher = new Finisher<>(settings, store);
    this.executor = settings.executor == null ? Threads.workers() : settings.executor;
    this.refreshes = new Throttle(executor, MAX_REFRESHES, MAX_QUEUED_REFRESHES);
    this.timeout = settings.loadTimeout;
    this.waits = new Waits<>(store, this, store.stats);
    this.uncountedWaits = new Waits<>(store, this, new Stats(false));
  }

  /** Returns whether a caller can run a loader itself, having no need to leave before it ends. */
  boolean mayRunOnCaller(Deadline deadline) {
    return !deadline.isBounded() && !hasTimeout();
  }

  boolean hasTimeout() {
    return timeout != UNSET;
  }

  Optional<Duration> timeout() {
    return hasTimeout() ? Optional.of(Duration.ofNanos(timeout)) : Optional.empty();
  }

  boolean isRefreshQueueFull() {
    return refreshes.isFull();
  }

  /**
   * Says that this thread is about to wait for an attached load, and returns what it must do first,
   * after unlocking, so as not to wait for a queue or for its own key lock. Needs the stripe's
   * lock.
   */
  @Nullable Runnable demand(Load<K, V> load, boolean mayRunHere) {
    load.urgent = true;
    if (load.claim.holder == Thread.currentThread()) {
      load.permit = load.claim.holder;
    }
    if (load.claim.running == load) {
      load.claim.proceed();
    }
    if (load.awaitsResumption()) {
      return load::resume;
    }
    if (load.phase != Phase.READY) {
      return null;
    }
    if (mayRunHere) {
      return () -> start(load, true);
    }
    boolean first = !load.dispatched;
    load.dispatched = true;
    return first ? () -> dispatch(load) : null;
  }

  /** As {@link #demand}, for a load that is no longer attached. Needs no lock. */
  void hurry(Load<K, V> load) {
    load.urgent = true;
    if (load.phase == Phase.READY || load.awaitsResumption()) {
      resume(load);
    }
  }

  /** Goes on with a load that is READY, or that has its result and is no longer parked. */
  void resume(Load<K, V> load) {
    if (load.loaded) {
      load.takeOnThisThread();
      finisher.finish(load, load.value, null, Cause.LOADER);
    } else if (load.urgent || !load.refresh) {
      dispatch(load);
    } else {
      refreshes.submit(new Refresh(load));
    }
  }

  /** Hands a READY load to the executor. The timeout covers its time in the queue. */
  void dispatch(Load<K, V> load) {
    try {
      arm(load);
      executor.execute(() -> start(load, false));
    } catch (Throwable t) {
      finisher.finish(load, null, t, Cause.REFUSAL);
    }
  }

  /** Runs a load if it is still READY, and returns whether it was. */
  private boolean start(Load<K, V> load, boolean borrowed) {
    Stripe<K, V> stripe = store.stripe(load.claim.hash);
    boolean overwritten;
    stripe.lock();
    try {
      if (load.phase != Phase.READY) {
        return false;
      }
      if (load.fate == Fate.CURRENT && load.claim.excludes(load)) {
        load.holdUp(Phase.BLOCKED); // The key was locked while it was queued.
        load.dispatched = false;
        return false;
      }
      load.advance(Phase.STARTED);
      overwritten = load.fate == Fate.OVERWRITTEN;
    } finally {
      stripe.unlock();
    }
    V winner = overwritten ? winner(load) : null;
    if (winner != null) {
      finisher.finish(load, winner, null, Cause.WRITE);
    } else {
      run(load, borrowed);
    }
    return true;
  }

  private @Nullable V winner(Load<K, V> load) {
    try {
      return store.reader.peek(load.key());
    } catch (Throwable t) {
      return null; // The load runs instead, and meets the same fault when it ends.
    }
  }

  /** Calls the loader of a STARTED load on this thread. */
  @SuppressWarnings("unchecked") // The loader's result is a value unless the load is async.
  void run(Load<K, V> load, boolean borrowed) {
    Object result = null;
    Throwable failure = null;
    store.stats.count(Counter.ACTIVE_LOADS);
    try {
      arm(load);
      result = call(load);
      if (load.async) {
        CompletableFuture<? extends V> future =
            (CompletableFuture<? extends V>)
                requireNonNull(result, "the loader returned no future");
        var unused = future.whenComplete((value, thrown) -> ended(load, value, thrown));
        return;
      }
    } catch (Throwable t) {
      failure = t;
    }
    store.stats.add(Counter.ACTIVE_LOADS, -1);
    if (failure == null) {
      finisher.finish(load, (V) result, null, Cause.LOADER);
    } else if (borrowed && causeOf(failure) == Cause.INTERRUPT) {
      giveBack(load);
      throw Failures.rethrow(failure);
    } else {
      finisher.finish(load, null, failure, causeOf(failure));
    }
  }

  /** An interrupted waiter gives up only for itself: the load, and its gate, stay as they were. */
  private void giveBack(Load<K, V> load) {
    Stripe<K, V> stripe = store.stripe(load.claim.hash);
    stripe.lock();
    try {
      load.thread = null;
      load.dispatched = true;
      load.holdUp(Phase.READY);
    } finally {
      stripe.unlock();
    }
    boolean interrupted = Thread.interrupted(); // The executor may run it on this very thread.
    dispatch(load);
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  static Cause causeOf(Throwable failure) {
    return Interrupts.isInterruption(failure) ? Cause.INTERRUPT : Cause.LOADER;
  }

  private @Nullable Object call(Load<K, V> load) {
    WaitGraph.enter(load);
    try {
      load.takeOnThisThread();
      if (store.stats.isEnabled()) {
        load.startedAt = finisher.stopwatch();
      }
      return requireNonNull(load.loader).apply(load.key());
    } finally {
      if (load.async) {
        load.thread = null;
      }
      WaitGraph.exit();
    }
  }

  private void ended(Load<K, V> load, @Nullable V value, @Nullable Throwable failure) {
    store.stats.add(Counter.ACTIVE_LOADS, -1);
    load.takeOnThisThread();
    finisher.finish(load, value, failure == null ? null : Failures.unwrap(failure), Cause.LOADER);
  }

  private void arm(Load<K, V> load) {
    if (hasTimeout() && load.timer == null) {
      Future<?> timer = timer(failure -> timeOut(load, failure));
      // Whoever ended it may have looked before the timer was there.
      if (!load.offerTimer(timer) || load.phase == Phase.FINISHED) {
        timer.cancel(false);
      }
    }
  }

  /** A loader that hangs keeps its thread, but must not keep other refreshes from running. */
  private void timeOut(Load<K, V> load, Throwable failure) {
    finisher.finish(load, null, failure, Cause.TIMEOUT);
    Runnable leaveSlot = load.leaveSlot;
    if (leaveSlot != null) {
      leaveSlot.run();
    }
  }

  /** Calls {@code expire} with the failure to report, once the load timeout has passed. */
  Future<?> timer(Consumer<Throwable> expire) {
    return Threads.after(
        timeout,
        () ->
            expire.accept(
                new WaitTimeoutException(
                    "The load took longer than its loadTimeout of " + Duration.ofNanos(timeout))));
  }

  private final class Refresh implements Throttle.Job {
    private final Load<K, V> load;

    /** Lets an async refresh keep its slot until its future completes. */
    private final @Nullable CompletableFuture<?> ended;

    Refresh(Load<K, V> load) {
      this.load = load;
      this.ended = load.async ? load.signal : null;
    }

    @Override
    public @Nullable CompletableFuture<?> run(Runnable leaveSlot) {
      load.leaveSlot = leaveSlot;
      return start(load, false) ? ended : null;
    }

    @Override
    public void refused(Throwable cause) {
      finisher.finish(load, null, cause, Cause.REFUSAL);
    }
  }
}
