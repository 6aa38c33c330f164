package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.ThreadIds;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Work;
import dev.latchkey.internal.sync.WaitGraph;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One load or refresh of one key. Its plain fields change under the stripe's lock. The outcome is
 * final once the phase is FINISHED, and opening the latch publishes it.
 */
final class Load<K, V> extends Work<K, V> implements WaitGraph.Blocker {
  static final long NOT_TIMED = Long.MIN_VALUE;

  private static final VarHandle THREAD =
      Handles.find(MethodHandles.lookup(), "thread", Thread.class);
  private static final VarHandle TIMER =
      Handles.find(MethodHandles.lookup(), "timer", Future.class);

  final Runner<K, V> runner;

  /** Null for a key of a bulk load, whose caller runs the loader. */
  final @Nullable Function<? super K, ?> loader;

  /** Whether the loader returns a future of the value. */
  final boolean async;

  /** The first load of its bulk load, which stands for them all on its thread's stack of work. */
  @Nullable Load<K, V> leader;

  boolean refresh;

  /** Whether somebody asked for this refresh, as opposed to its time having come. */
  boolean requested;

  /** Set once somebody waits for it, after which it goes round the limit on refreshes. */
  volatile boolean urgent;

  /** Whether a task for it has gone straight to the executor. */
  boolean dispatched;

  /** Gives up its slot among the running refreshes, if it has one. */
  volatile @Nullable Runnable leaveSlot;

  /** Set if its first caller has left, so that a failure could go unseen. */
  volatile boolean orphaned;

  /** The thread that is running its loader, or the user code that stores its result. */
  volatile @Nullable Thread thread;

  volatile @Nullable Future<?> timer;

  /** Only for statistics, so the timer may read it racily. */
  long startedAt = NOT_TIMED;

  /** Whether it was ever parked, and so has a result. */
  volatile boolean loaded;

  /** Made for the first caller that will not block. */
  @Nullable CompletableFuture<@Nullable Void> signal;

  @Nullable V value;
  @Nullable Throwable failure;

  /** What callers of {@code get} receive instead of the failure, under {@code staleIfError}. */
  @Nullable V stale;

  /** Whether it failed for a reason that was its runner's own, so that others should try again. */
  boolean abandoned;

  /** The number of the tag invalidation that beat the result; see {@link #firstVoidOf}. */
  int voidedAt = Integer.MAX_VALUE;

  Load(
      Runner<K, V> runner,
      Claim<K, V> claim,
      Phase phase,
      @Nullable Function<? super K, ?> loader,
      boolean async) {
    super(claim, phase);
    this.runner = runner;
    this.loader = loader;
    this.async = async;
  }

  /** A cycle through this thread closes only once it waits, which publishes this write. */
  void takeOnThisThread() {
    THREAD.setRelease(this, Thread.currentThread());
  }

  /** Returns false if it has a timer already: a waiter and the executor may each make one. */
  boolean offerTimer(Future<?> made) {
    return TIMER.compareAndSet(this, (Future<?>) null, made);
  }

  /** Returns whether ending it will leave nothing to announce. Needs the stripe's lock. */
  boolean isQuiet() {
    return isAlone() && !refresh && signal == null && timer == null;
  }

  /**
   * Returns whether it has its result, is no longer parked, and nobody has gone on with it. Whoever
   * let it go may be busy with callbacks that wait for it, so a waiter goes on with it itself.
   */
  boolean awaitsResumption() {
    return loaded && phase == Phase.STARTED && thread == null;
  }

  K key() {
    return requireNonNull(claim.key());
  }

  /** Returns a future that completes after the latch opens. Only while attached, under the lock. */
  CompletableFuture<@Nullable Void> signal() {
    if (signal == null) {
      signal = new CompletableFuture<>();
    }
    return signal;
  }

  @Override
  public void resume() {
    runner.resume(this);
  }

  @Override
  public @Nullable Thread worker() {
    return switch (phase) {
      case BLOCKED ->
          claim.running instanceof Load<K, V> before && before != this
              ? before.worker()
              : claim.worker();
      case STARTED -> thread;
      case PARKED -> claim.worker();
      case READY, FINISHED -> null;
    };
  }

  @Override
  public boolean isPartOf(WaitGraph.Blocker work) {
    return work == this || work == leader;
  }

  /** Names it for a waiter that gives up. */
  String progress() {
    Thread worker = worker();
    return "the load of "
        + describe()
        + (worker == null ? "" : ", held by " + ThreadIds.describe(worker));
  }

  @Override
  public String describe() {
    return String.valueOf(claim.key());
  }
}
