package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.LoadCycleException;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.executors.LoaderPool;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.Guard;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/**
 * One caller's business with one key. Blocking, async and bulk callers all advance by {@link
 * #step}, which looks at the key under its segment's lock and says what to do before the next step.
 * That lock guards the fields, so any thread may take a step. A subclass says what the call is for.
 */
abstract class Call<K, V> {
  /** What the thread that takes a step can do. */
  enum Mode {
    /** Wait for as long as it takes, and so run a loader itself. */
    UNBOUNDED,
    /** Block, as long as it can leave. */
    BOUNDED,
    ASYNC,
    /** Neither wait nor run anything, since it is gathering the keys of a batch. */
    GATHERING
  }

  /** What a call is to its target. */
  enum Role {
    /** It made the load, and takes its outcome. */
    OWNER,
    JOINER,
    /** It waits only for the load to leave the key, and then looks again. */
    BYSTANDER
  }

  final LoadContext<K, V> context;
  final int hash;
  final K key;

  /** The load that it is waiting for, or has the outcome of. */
  private @Nullable Load<K, V> target;

  /** The load before a bystander's target. That can time out first, which must not end the wait. */
  private @Nullable Load<K, V> ahead;

  private Role role = Role.OWNER;

  /** Whether its caller had its future already when it came to its target. */
  private boolean cameLate;

  /** What {@link Invalidations} said when it came to its target. */
  private long sequence;

  /** The highest demand of the threads that have made it, or have blocked on it. */
  private Demand demand = Demand.BACKGROUND;

  /** What an async call does when it is woken, and its latest place in a list. */
  private @Nullable Runnable continuation;

  private @Nullable Waiter waiter;

  private boolean settled;
  private @Nullable V value;
  private @Nullable Throwable failure;

  Call(LoadContext<K, V> context, int hash, K key) {
    this.context = context;
    this.hash = hash;
    this.key = key;
  }

  /**
   * Settles the call or gives it a target; or leaves it to look again. Returns null, or what must
   * be done first.
   *
   * @param before the load that it last waited for, if any
   */
  abstract @Nullable Step look(
      Segment<K, V> segment, @Nullable Load<K, V> before, Mode mode, long now);

  /** Takes the outcome of its target, which has ended. Returns false if it must look again. */
  boolean conclude(Load<K, V> load) {
    if (!mayHave(load)) {
      return false;
    }
    settle(load.value(), load.failure());
    return true;
  }

  final boolean mayHave(Load<K, V> ended) {
    return ended.isFor(role == Role.OWNER, sequence);
  }

  final boolean isBystander() {
    return role == Role.BYSTANDER;
  }

  /** Returns whether its target, which has ended, has yet to do something that it must wait for. */
  boolean mustWaitForReport(Load<K, V> load) {
    return false;
  }

  /** Returns whether it needs its target to be run ahead of refreshes, even if nobody blocks. */
  boolean isNeedy() {
    return true;
  }

  /** Returns whether the load is to retain its outcome for this call, if it is the owner. */
  boolean wantsLease() {
    return false;
  }

  /** Notes that the call has left before its target ended. */
  void deserted(Segment<K, V> segment, Load<K, V> load) {}

  final void continueWith(Runnable next) {
    continuation = next;
  }

  /** Blocks until the call is settled, or gives it up and throws. */
  final void await(Deadline deadline) {
    try {
      await(deadline, context.stats);
    } catch (Throwable t) {
      leave(null);
      throw t;
    }
  }

  /**
   * Blocks until the call is settled, and returns true; or returns false if it needs a batch. If it
   * throws, the call goes on without this thread. Its waits count in {@code stats}.
   */
  final boolean await(Deadline deadline, Stats stats) {
    Mode mode = deadline.isBounded() || context.hasTimeout() ? Mode.BOUNDED : Mode.UNBOUNDED;
    for (Step next = step(mode); next != Step.Signal.STOP; ) {
      if (next instanceof Step.Run run) {
        run.job().runHere(run.borrowed());
      } else if (next instanceof Waiter place) {
        await(place, stats, deadline);
      } else if (next instanceof Step.Hear hear) {
        hear.notice().await(deadline);
      } else if (next == Step.Signal.BATCH) {
        return false;
      } else if (next == Step.Signal.LOCK) {
        LoaderPool.leavePlace();
        // Taking the lock gives this caller its turn, however busy the key is.
        try (Guard turn = context.locks.lock(hash, key, deadline)) {
          next = step(mode);
        }
        continue;
      }
      next = step(mode);
    }
    return true;
  }

  private void await(Waiter place, Stats stats, Deadline deadline) {
    try {
      place.await(stats, deadline);
    } catch (Throwable t) {
      Segment<K, V> segment = context.store.lock(hash);
      unlist(segment, place);
      context.store.unlock(segment);
      throw t;
    }
  }

  @SuppressWarnings("unchecked") // A call waits only for loads of its own key.
  private void unlist(Segment<K, V> segment, Waiter place) {
    place.load.callers().remove(place);
    ((Load<K, V>) place.load).update(segment);
  }

  /** Goes as far as it can without blocking, and returns whether the call is settled. */
  final boolean advance() {
    boolean onCaller = !hasWaited();
    for (Step next; (next = step(Mode.ASYNC)) != Step.Signal.STOP; ) {
      if (next instanceof Step.Run run) {
        run.job().runHere(false);
      } else if (next instanceof Step.Hear hear) {
        hear.notice().call();
      } else if (next instanceof Waiter place) {
        if (onCaller && place.load == target && place.load.isBeingCalledHere()) {
          suspectCycle(place);
        }
        return false;
      }
    }
    return true;
  }

  /**
   * A future that is made of its own result never completes, though no thread blocks. But a loader
   * may also complete another key's future, whose callback asks for the loader's own key.
   */
  private void suspectCycle(Waiter place) {
    try {
      WaitGraph.await(place, () -> {});
    } catch (LoadCycleException cycle) {
      requireNonNull(place.load.job())
          .unlessDone(
              () -> {
                leave(cycle);
                requireNonNull(continuation).run();
              });
    }
  }

  private Step step(Mode mode) {
    context.store.checkStack();
    Load<K, V> known = target; // Perhaps out of date, which is harmless.
    if (known != null) {
      known.catchUp();
    }
    if (!settled) {
      context.catchUp(hash, key);
    }
    long now = context.now();
    WaitGraph.checkStack();
    Segment<K, V> segment = context.store.lock(hash);
    try {
      return step(segment, mode, now);
    } finally {
      context.store.unlock(segment);
    }
  }

  final Step step(Segment<K, V> segment, Mode mode, long now) {
    Step next = null;
    while (!settled && next == null) {
      Load<K, V> load = target;
      if (load == null || (role == Role.BYSTANDER && !load.isAttached())) {
        next = lookAgain(segment, load, mode, now);
      } else if (!load.isDone()) {
        next = waitFor(segment, load, mode, now);
      } else if (mustWaitForReport(load)) {
        next = list(segment, load, mode);
      } else if (!conclude(load)) {
        next = lookAgain(segment, load, mode, now);
      }
    }
    return next != null ? next : Step.Signal.STOP;
  }

  private @Nullable Step lookAgain(
      Segment<K, V> segment, @Nullable Load<K, V> before, Mode mode, long now) {
    target = null;
    try {
      if (ahead != null && ahead.isAttached()) {
        follow(segment, ahead, Role.BYSTANDER, true);
        return null;
      }
      return look(segment, before, mode, now);
    } finally {
      if (before
          != null) { // Only now, or a load that it goes on with would end for want of callers.
        before.removeCaller(segment, false);
      }
    }
  }

  private @Nullable Step waitFor(Segment<K, V> segment, Load<K, V> load, Mode mode, long now) {
    Load<K, V> first = load.first();
    // A continuation runs on whichever thread woke it, whose key lock is none of its business.
    if (mode != Mode.ASYNC || (isNeedy() && !hasWaited())) {
      first.permit(segment);
    }
    if (first.isDone()) {
      return null;
    }
    if (mode == Mode.GATHERING) {
      return Step.Signal.STOP;
    }
    if (mode == Mode.UNBOUNDED && first.start(segment, now)) {
      return run(segment, first, continuation != null || role != Role.OWNER || first != load);
    }
    EvictionNotice<K, V> notice = first.isAttached() ? first.claim.notice() : null;
    // The thread that is due to call the listener may be this one, in a callback that waits.
    boolean hears = notice != null && (mode != Mode.ASYNC || notice.worker() == null);
    return hears ? new Step.Hear(requireNonNull(notice)) : list(segment, first, mode);
  }

  /** Returns the step that calls the loader of a load which this thread has started. */
  final Step run(Segment<K, V> segment, Load<K, V> load, boolean borrowed) {
    Job<K, V> job = new Job<>(load);
    load.assign(segment, job);
    return new Step.Run(job, borrowed);
  }

  private Waiter list(Segment<K, V> segment, Load<K, V> load, Mode mode) {
    boolean blocks = mode != Mode.ASYNC;
    Demand present = demand;
    if (blocks || (isNeedy() && !hasWaited())) {
      // The pool may start a thread for the place that this one leaves, so that comes afterwards.
      segment.defer(LoaderPool.isInside() ? Deferred.of(LoaderPool::leavePlace) : null);
      present = demand.max(Demand.ofThisThread(blocks));
      demand = isNeedy() ? present : demand;
    }
    if (mode == Mode.UNBOUNDED && isInUsersQueue(load.job())) {
      // It cannot run a batch itself, and may be on the very thread that the batch is waiting for.
      present = Demand.NESTED_ON_EXECUTOR;
    }
    Waiter place = new Waiter(load, present, blocks ? null : continuation);
    load.callers().add(place);
    load.update(segment);
    waiter = blocks ? waiter : place;
    return place;
  }

  private static boolean isInUsersQueue(@Nullable Job<?, ?> job) {
    Dispatcher.Booking booking = job == null || job.hasStarted() ? null : job.booking;
    return booking != null && booking.isWithUsersExecutor();
  }

  /** Returns whether it is async and its caller has its future, so that others may depend on it. */
  final boolean hasWaited() {
    return waiter != null;
  }

  /**
   * Returns whether a future that has been stored since its last look may be made from its own. One
   * that its first load stepped aside for was being made before the call began.
   */
  final boolean mayBeAwaitedByNewFuture(@Nullable Load<K, V> before) {
    return hasWaited() && (before == null || before.audience != Load.Audience.NOBODY || cameLate);
  }

  /** Makes a load its target. */
  final void follow(Segment<K, V> segment, Load<K, V> load, Role as, boolean arrivesNow) {
    target = load;
    role = as;
    ahead = as == Role.BYSTANDER ? load.first() : null;
    if (arrivesNow) { // Whatever beats a load that has yet to start comes after this call too.
      sequence = load.isQueued() ? Long.MIN_VALUE : context.invalidations.sequence();
    }
    cameLate = hasWaited();
    load.callers().count++;
    load.callers().leased |= as == Role.OWNER && wantsLease();
    load.update(segment);
  }

  /** Takes up a load that this thread has made and run, and whose caller it is already. */
  void resume(Load<K, V> load) {
    target = load;
  }

  /** After a failure, a result is the stale value that stands in for it. */
  final void settle(@Nullable V result, @Nullable Throwable thrown) {
    if (result != null && thrown != null) {
      context.stats.count(Counter.STALE_SERVED);
    }
    value = result;
    failure = result == null ? thrown : null;
    settled = true;
  }

  /** Gives the call up, unless it is settled. Nothing of it stays with the load. */
  final void leave(@Nullable Throwable reason) {
    Segment<K, V> segment = context.store.lock(hash);
    try {
      if (waiter != null) {
        unlist(segment, waiter);
      }
      if (!settled) {
        settle(null, reason != null ? reason : new CancellationException("The caller has left"));
        if (target != null) {
          target.removeCaller(segment, role == Role.OWNER && wantsLease());
          deserted(segment, target);
        }
      }
    } finally {
      context.store.unlock(segment);
    }
  }

  /** Returns whether the load has retained the value for this call. */
  final boolean hasLease() {
    return role == Role.OWNER && target != null && target.callers().leased;
  }

  /** Returns whether nothing has been invalidated by tag or predicate since the call came. */
  final boolean isUpToDate() {
    Load<K, V> load = target;
    return sequence == context.invalidations.sequence() || (load != null && load.isQueued());
  }

  /** Returns the load that it waits for. Without the lock, that may be out of date. */
  final @Nullable Load<K, V> target() {
    return target;
  }

  final @Nullable V value() {
    return value;
  }

  /** Returns the value of a settled call, or throws its failure. */
  final @Nullable V result() {
    if (failure != null) {
      throw Failures.rethrow(failure);
    }
    return value;
  }

  /**
   * Returns the failure for this caller's future. In an async cache, callbacks get it as they would
   * from the loader's own future: inside a {@link CompletionException}, unless that future had it
   * bare.
   */
  final @Nullable Throwable failureForFuture() {
    Throwable thrown = failure;
    if (thrown == null || !context.async || thrown instanceof CompletionException) {
      return thrown;
    }
    CompletableFuture<?> source = target == null ? null : target.source();
    boolean bare =
        source != null
            && source.isDone()
            && source.handle((result, own) -> own == thrown).getNow(false);
    return bare ? thrown : new CompletionException(thrown);
  }
}
