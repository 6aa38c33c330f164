package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.fills.Origin;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Invalidations;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.internal.tasks.Reaper;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * One attempt to get one key's value. The package comment has its states. Every method needs the
 * segment's lock, unless it says otherwise.
 */
sealed class Load<K, V> implements Claim.Work<K, V>, WaitGraph.Blocker, Layer.Request<K, V>
    permits Refresh, StoredLoad {
  /** The states after QUEUED. */
  private enum State {
    RUNNING,
    HELD,
    DONE
  }

  /** What has beaten a load by taking it off its key. */
  enum Fate {
    OVERWRITTEN,
    /** By a stored future, which is a write but leaves no value that won. */
    OVERWRITTEN_BY_FUTURE,
    INVALIDATED,
    /** It may never end, and its key is needed for another. */
    GIVEN_UP
  }

  /** Who may have a load's outcome. Its other callers look at the key again. */
  enum Audience {
    EVERYONE,
    /** Those who came before the invalidation that its result turned out to fall under. */
    EARLIER_CALLERS,
    /** The caller that made it. */
    OWNER,
    NOBODY
  }

  /** Why {@link #finish} is called. */
  enum Ending {
    /** The loader returned or threw. */
    LOADER,
    /** The loader threw because its thread was interrupted. */
    INTERRUPT,
    /** The same, on the thread of a waiter that ran it in the executor's place. */
    HAND_BACK,
    TIMEOUT,
    /** The executor or a limit refused its job. */
    REFUSAL,
    /** Its job was dropped because nobody wanted it. */
    WITHDRAWAL
  }

  private static final VarHandle STATE = Handles.find(MethodHandles.lookup(), "state", State.class);
  private static final VarHandle THREAD =
      Handles.find(MethodHandles.lookup(), "thread", Thread.class);

  final LoadContext<K, V> context;
  final Claim<K, V> claim;
  private final K key;

  /** Null if a batch calls the loader, and once an async one has been called. */
  @Nullable Loader<K> loader;

  /** Null stands for QUEUED, so that a new load needs no write. */
  @SuppressWarnings("UnusedVariable") // Written through STATE.
  private volatile @Nullable State state;

  /** Null while it is attached. */
  private @Nullable Fate fate;

  Audience audience = Audience.EVERYONE;

  /** Whether the key lock's holder asked for it, so that this lock does not hold it up. */
  private boolean permitted;

  /** The thread that is running its loader, or the user code that prepares its result. */
  @SuppressWarnings("UnusedVariable") // Written through THREAD.
  private volatile @Nullable Thread thread;

  /** What {@link Invalidations} said when it started. */
  long since;

  /** When it started, and later when it got its result. */
  long time;

  /** A thread without the lock may read these two late, and then only skips a shortcut. */
  private @Nullable Callers callers;

  private @Nullable Job<K, V> job;
  private @Nullable Timeout<K, V> timeout;
  private @Nullable Origin<K, V> origin;

  /** The key's earlier value, which the result may derive from. Retained until the loader ends. */
  @Nullable V previous;

  private Reaper.@Nullable Watch previousWatch;

  /** The stored future that has beaten it, and may be made from its result. */
  @Nullable StoredLoad<K, V> heir;

  /** The result, as a node, until it is stored. */
  @Nullable Node<K, V> fresh;

  /** The result; or after a failure, the stale value that stands in for it. */
  private @Nullable V value;

  private @Nullable Throwable failure;

  /**
   * Creates a QUEUED load, whose one caller is this thread. With no fate, the caller attaches it.
   */
  Load(
      LoadContext<K, V> context,
      Claim<K, V> claim,
      K key,
      @Nullable Loader<K> loader,
      @Nullable Fate fate) {
    this.fate = fate;
    this.context = context;
    this.claim = claim;
    this.key = key;
    this.loader = loader;
    this.permitted = claim.isLockedByMe();
  }

  /**
   * Puts a new load under its timeout, with no caller yet.
   *
   * @param shared the timeout of its batch, if it has one
   */
  final void open(Segment<K, V> segment, @Nullable Timeout<K, V> shared) {
    callers = new Callers(0);
    setTimeout(segment, shared);
  }

  /** Gives it the whole of the load timeout, from now. */
  final void setTimeout(Segment<K, V> segment, @Nullable Timeout<K, V> shared) {
    segment.defer(timeout == null ? null : Deferred.of(timeout::uncover));
    if (context.hasTimeout()) {
      timeout = (shared != null ? shared : new Timeout<>(context)).cover(this);
      segment.defer(shared != null ? null : timeout);
    }
  }

  /** Returns the load of a claim, if there is one. Needs no lock. */
  static <K, V> @Nullable Load<K, V> of(@Nullable Claim<K, V> claim) {
    return claim == null ? null : (Load<K, V>) claim.load();
  }

  /** Returns the follow-up of a claim, or else its load. Needs no lock. */
  static <K, V> @Nullable Load<K, V> lastOf(@Nullable Claim<K, V> claim) {
    return claim != null && claim.followUp() instanceof Load<K, V> followUp ? followUp : of(claim);
  }

  /** Returns the load that has to make progress for this one to: its predecessor, or itself. */
  final Load<K, V> first() {
    return isAttached() ? requireNonNull(of(claim)) : this;
  }

  final boolean isQueued() {
    return state == null;
  }

  final boolean isRunning() {
    return state == State.RUNNING;
  }

  @Override
  public final boolean isDone() {
    return state == State.DONE;
  }

  final boolean isAttached() {
    return fate == null && !isDone();
  }

  final boolean isHeldUp() {
    return fate == null
        && (claim.load() != this || (claim.isLocked() && !permitted) || claim.notice() != null);
  }

  /** Returns whether it is a refresh that may never end, and that nobody need wait for. */
  boolean hasOutlivedEntry(long now) {
    return false;
  }

  /** Gives it up, as a read would, if it has outlived an entry that has no successor. */
  final void giveUpIfOutlived(Segment<K, V> segment, long now) {
    if (hasOutlivedEntry(now) && context.lifetimes.valueAt(claim.entry(), now) == null) {
      giveUp(segment);
    }
  }

  /** Says that this thread needs the load, which its own key lock must therefore not hold up. */
  final void permit(Segment<K, V> segment) {
    if (!permitted && isAttached() && claim.isLockedByMe()) {
      permitted = true;
      first().proceed(segment);
    }
  }

  @Override
  public final void revokePermit() {
    permitted = false;
  }

  @Override
  public final void proceed(Segment<K, V> segment) {
    if (state == State.HELD) {
      commit(segment);
    } else if (isQueued() && job == null && !isHeldUp()) {
      wake(segment);
      schedule(segment, false);
    }
  }

  /** Gives a QUEUED load a job on the executor. {@code isNew} means that it was never held up. */
  void schedule(Segment<K, V> segment, boolean isNew) {
    Job<K, V> own = new Job<>(this);
    assign(segment, own);
    segment.defer(Deferred.of(own::submit));
  }

  /** Takes the load from its job, if it has one, and gives it to another. */
  final void assign(Segment<K, V> segment, @Nullable Job<K, V> next) {
    tell(segment, Demand.NONE);
    job = next;
    tell(segment, demand());
  }

  /** As {@link #assign}, for a NEW job, which has nothing to do about a change in demand. */
  final void adopt(Job<K, V> first) {
    job = first;
    callers().told = demand();
    var unused = first.shift(Demand.NONE, callers().told);
  }

  /** Lets the job know of a change in who wants the load. */
  void update(Segment<K, V> segment) {
    Demand present = demand();
    tell(segment, present);
    if (isQueued()
        && job != null
        && job.state() == Job.State.NEW
        && !job.isBatch()
        && present.isAtLeast(Demand.AWAITED)) {
      // The thread that is due to submit it may be this one, in a loader that it ran first.
      segment.defer(Deferred.of(job::submit));
    }
  }

  private void tell(Segment<K, V> segment, Demand now) {
    if (job != null && callers().told != now) {
      segment.defer(job.shift(callers().told, now));
      callers().told = now;
    }
  }

  Demand demand() {
    return isDone()
        ? Demand.NONE
        : callers().demand(true, fate == null ? Demand.DESERTED : Demand.NONE);
  }

  final Callers callers() {
    callers = callers != null ? callers : new Callers(1);
    return callers;
  }

  final @Nullable Callers callersIfAny() {
    return callers;
  }

  /** Returns whether nobody wants the outcome. Without the lock, that may be out of date. */
  final boolean hasNoCallers() {
    Callers present = callers;
    return present != null && present.count == 0;
  }

  /** Notes that a caller has gone without the outcome. */
  final void removeCaller(Segment<K, V> segment, boolean wantedLease) {
    Callers present = callers();
    if (wantedLease && present.leased) {
      present.leased = false;
      segment.defer(isDone() ? context.releaseLater(value) : null);
    }
    present.count--;
    present.deserted = true;
    if (isQueued() && hasNoCallers() && (fate != null || (job == null && !isRefresh()))) {
      end(segment);
    } else {
      update(segment);
    }
  }

  final void wake(Segment<K, V> segment) {
    if (callers != null) {
      callers.wake(segment);
    }
  }

  /** QUEUED to RUNNING, on this thread. Returns false if it is not QUEUED, or is held up. */
  boolean start(Segment<K, V> segment, long now) {
    if (!isQueued() || isHeldUp()) {
      return false;
    }
    since = context.invalidations.beginLoad();
    markRunning(now);
    return true;
  }

  final void markRunning(long now) {
    time = now;
    setThread(Thread.currentThread());
    STATE.setRelease(this, State.RUNNING);
  }

  /** Returns whether a job that has got its thread is to load this key. Takes the lock. */
  final boolean startFor(Job<K, V> started, long now) {
    Segment<K, V> segment = context.store.lock(claim.hash);
    try {
      if (job != started || !isQueued()) {
        // A bulk call has started its loads itself. A refresh may be in its batch a second time.
        return job == started && isRunning() && !isRefresh();
      }
      if (start(segment, now)) {
        return true;
      }
      assign(segment, null); // It gets another when it is no longer held up.
      wake(segment); // They may be part of a cycle now.
      return false;
    } finally {
      context.store.unlock(segment);
    }
  }

  /** RUNNING or HELD to QUEUED. */
  final void requeue(Segment<K, V> segment) {
    dispose(segment, value, false);
    releasePrevious(segment);
    value = null;
    fresh = null;
    setThread(null);
    STATE.setRelease(this, null);
    assign(segment, null);
    wake(segment);
    proceed(segment);
  }

  /** A cycle through this thread closes only once it waits, which publishes this write. */
  final void setThread(@Nullable Thread next) {
    THREAD.setRelease(this, next);
  }

  /** Notes that an async loader has returned its future. Needs no lock. */
  void detachThread() {
    loader = null; // It may hold all that its caller had in hand.
    setThread(null);
  }

  /** As {@link LoadContext#catchUp}. Needs the lock not to be held. */
  final void catchUp() {
    Job<K, V> present = job;
    if (present != null) {
      present.catchUp();
    }
  }

  @Override
  public final @Nullable Deferred finishEarly(@Nullable V result) {
    return finish(result, null, Ending.LOADER, job);
  }

  /**
   * Ends the load, and returns what is left to do. The loader, the timeout and a refusal may all
   * try; the first to get the lock wins. Takes the lock, and never throws.
   *
   * @param by the job or the timeout that ends it, if any does; it may no longer be this load's
   */
  final @Nullable Deferred finish(
      @Nullable V result, @Nullable Throwable thrown, Ending ending, @Nullable Object by) {
    context.leases.retain(result);
    return finish(result, thrown, ending, by, 0);
  }

  private @Nullable Deferred finish(
      @Nullable V result,
      @Nullable Throwable thrown,
      Ending ending,
      @Nullable Object by,
      int tries) {
    long basis = context.lifetimes.basis(claim.entry());
    Node<K, V> node = null;
    Throwable fault = null;
    long now = time;
    try {
      now = context.now();
      node = result == null ? null : create(result, now);
    } catch (Throwable t) {
      fault = t;
    }
    return finish(result, node, basis, now, fault, thrown, ending, by, tries);
  }

  /**
   * As above, for a result that has been retained and made into a node.
   *
   * @param fault what the ticker, the weigher, the expiry or the tags threw instead
   */
  final @Nullable Deferred finish(
      @Nullable V result,
      @Nullable Node<K, V> node,
      long basis,
      long now,
      @Nullable Throwable fault,
      @Nullable Throwable thrown,
      Ending ending,
      @Nullable Object by,
      int tries) {
    Throwable cause = thrown != null ? thrown : fault;
    if (cause != null
        && !isDone()
        && ending != Ending.HAND_BACK
        && mayGoUnseen(cause == fault, now)) {
      context.logUnseen(isRefresh(), cause);
    }
    Segment<K, V> segment = context.store.lock(claim.hash);
    if (node != null && isAttached() && context.lifetimes.hasMoved(claim.entry(), basis, tries)) {
      segment.unlock(); // Somebody has changed a lifetime that the node's was worked out from.
      return finish(result, thrown, ending, by, tries + 1);
    }
    try {
      boolean ofJob = ending != Ending.TIMEOUT && job == by && state != State.HELD;
      if (isDone() || !(ofJob || (ending == Ending.TIMEOUT && by == timeout))) {
        dispose(segment, result, false);
      } else if (ending == Ending.HAND_BACK) {
        requeue(segment);
      } else if (cause == null) {
        count(segment, result != null, ending, now);
        fresh = node;
        value = result;
        time = now;
        commit(segment);
      } else {
        count(segment, false, ending, now);
        value = state == State.HELD ? value : result;
        time = now;
        fail(segment, cause, fault == null ? ending : null);
      }
      if (ofJob && isDone()) {
        releasePrevious(segment);
      }
      segment.defer(fault == null ? context.outages.trimLater(now) : null);
    } catch (Throwable t) {
      context.store.unlock(segment);
      throw t;
    }
    return context.store.unlockQuietly(segment);
  }

  private Node<K, V> create(V result, long now) {
    return origin == null
        ? context.entries.create(claim.hash, key, result, claim.entry(), now)
        : origin.create(claim.hash, key, result, claim.entry(), now);
  }

  /** Returns whether perhaps no caller will get a failure, which is the cache's own or not. */
  boolean mayGoUnseen(boolean ownFault, long now) {
    return hasNoCallers() || context.lifetimes.staleValueAt(claim.entry(), now) != null;
  }

  /** A batch counts as one call of the loader, and counts that itself unless it times out. */
  private void count(Segment<K, V> segment, boolean gaveValue, Ending ending, long now) {
    if (!context.stats.isEnabled()
        || (claim instanceof Miss<K, V> miss && miss.isBatched(this))
        || ending == Ending.REFUSAL
        || ending == Ending.WITHDRAWAL) {
      return;
    }
    boolean timedOut = ending == Ending.TIMEOUT;
    if (job == null || !job.isBatch() || (timedOut && job.countOnce())) {
      context.stats.add(Counter.TIMEOUTS, timedOut ? 1 : 0);
      if (state != State.HELD) {
        segment.defer(context.countLoad(gaveValue, isQueued() ? 0 : now - time));
      }
    }
  }

  /** Ends it with a failure. There is no ending if that came from storing the result. */
  private void fail(Segment<K, V> segment, Throwable cause, @Nullable Ending ending) {
    dispose(segment, value, false);
    if (state == State.HELD) {
      releasePrevious(segment);
    }
    value = null;
    failure = cause;
    if (ending == Ending.INTERRUPT
        || ending == Ending.WITHDRAWAL
        || (ending == Ending.REFUSAL && isRefresh())) {
      audience = Audience.OWNER;
    } else if (ending != null && fate == null) {
      boolean ofSource =
          isRunning()
              && asksTheSource()
              && ending != Ending.REFUSAL
              && !(Failures.unwrap(cause) instanceof RejectedExecutionException)
              && !(Failures.unwrap(cause) instanceof CancellationException)
              && (job == null || job.hasStarted());
      value = context.outages.failed(segment, claim, cause, ofSource, time);
    }
    end(segment);
  }

  /** Ends a load that has its result, or leaves it HELD. */
  private void commit(Segment<K, V> segment) {
    if (fresh != null && fate == null && !isHeldUp()) {
      segment.expireForListener(claim.entry(), time);
    }
    if (isHeldUp()) {
      STATE.setRelease(this, State.HELD);
      setThread(null);
      wake(segment);
      return;
    }
    try {
      succeed(segment);
    } catch (Throwable fromKey) {
      fail(segment, fromKey, null);
    }
    releasePrevious(segment);
  }

  /** Stores the result, unless it has been beaten, and ends the load. */
  void succeed(Segment<K, V> segment) {
    V loaded = value;
    if (audience == Audience.EVERYONE
        && context.invalidations.beatsLoad(since, fresh == null ? Set.of() : fresh.tags())) {
      audience = Audience.EARLIER_CALLERS;
    }
    if (fate == Fate.OVERWRITTEN) {
      takeWinner(context.lifetimes.valueAt(segment.find(claim.hash, key), time));
    }
    boolean stores = mayStore() && audience == Audience.EVERYONE;
    if (stores && fresh != null) {
      segment.store(claim.entry(), claim, fresh, time);
    } else if (stores && asksTheSource()) {
      context.outages.foundNothing(segment, claim, time);
    }
    if (fate == null || stores) {
      claim.setBackoff(null);
      beatOlderFills();
    }
    if (heir != null && loaded != null) {
      heir.inherit(loaded);
    }
    heir = null;
    dispose(segment, loaded, stores);
    end(segment);
  }

  /** What began before this has nothing newer. */
  void beatOlderFills() {
    claim.setFills(null);
  }

  /** Returns whether it still has the right to its key. */
  boolean mayStore() {
    return fate == null;
  }

  /** Returns whether its failure or its lack of a value says anything about the source. */
  boolean asksTheSource() {
    return true;
  }

  /** If the winner has gone again, it may have been invalidated, so the loaded value stands. */
  private void takeWinner(@Nullable V winner) {
    if (winner != null) {
      value = winner;
      audience = Audience.EVERYONE;
    }
  }

  /** Lets go of a loaded value. One that was not stored is reported, unless the cache had it. */
  private void dispose(Segment<K, V> segment, @Nullable V loaded, boolean stored) {
    if (loaded != null && !stored && loaded != previous && !isCached(segment, loaded)) {
      boolean replaced = fate == Fate.OVERWRITTEN || fate == Fate.OVERWRITTEN_BY_FUTURE;
      segment.reports.discard(
          claim.hash, key, loaded, replaced ? RemovalCause.REPLACED : RemovalCause.EXPLICIT);
    }
    segment.defer(context.releaseLater(loaded));
  }

  private boolean isCached(Segment<K, V> segment, V loaded) {
    try {
      Node<K, V> node = segment.find(claim.hash, key);
      return node != null && node.value() == loaded;
    } catch (Throwable fromKey) {
      return false;
    }
  }

  /** Keeps a value open until the loader ends, or is collected because its future never will. */
  final void retainPrevious(@Nullable V old) {
    Leases<V> leases = context.leases;
    previous = old;
    if (old != null && leases.isCounting()) {
      previousWatch = Reaper.watch(this, () -> leases.release(old));
      leases.retain(old);
    }
  }

  void releasePrevious(Segment<K, V> segment) {
    if (previous != null) {
      boolean retained = previousWatch != null && previousWatch.cancel(this);
      segment.defer(retained ? context.releaseLater(previous) : null);
      previous = null;
    }
  }

  /** Any state to DONE. The key is free before anybody is woken. */
  void end(Segment<K, V> segment) {
    Load<K, V> first = first();
    fresh = null;
    if (callers != null && callers.leased) {
      // The value of a write that won may have been overwritten and closed since it was read.
      callers.leased = value != null && context.leases.tryRetain(value);
    }
    if (fate != null || audience == Audience.EARLIER_CALLERS) {
      context.stats.count(Counter.BEATEN);
    }
    STATE.setRelease(this, State.DONE);
    if (fate == null) {
      claim.detach(this);
      segment.proceed(claim);
    }
    if (callers != null) {
      segment.defer(timeout == null ? null : Deferred.of(timeout::uncover));
      timeout = null;
      tell(segment, Demand.NONE);
      first.wake(segment);
      wake(segment);
    }
  }

  @Override
  public final void beaten(Segment<K, V> segment, boolean byWrite) {
    beat(segment, byWrite ? Fate.OVERWRITTEN : Fate.INVALIDATED);
  }

  /** Takes it off its key, if a write has not done so, and lets its callers know. */
  final void beat(Segment<K, V> segment, Fate by) {
    if (claim.load() == this) {
      claim.detach(this);
    }
    fate = by;
    Node<K, V> entry = by == Fate.OVERWRITTEN ? claim.entry() : null;
    if (isQueued() && entry != null) {
      takeWinner(entry.value());
    }
    if (isQueued() && (value != null || hasNoCallers())) {
      end(segment); // Nobody needs what it would load.
    } else {
      update(segment);
      wake(segment);
      proceed(segment);
    }
  }

  /** Frees the key of a RUNNING load that may never end. Its callers, if any, go on waiting. */
  void giveUp(Segment<K, V> segment) {
    if (isRunning() && fate == null) {
      beat(segment, Fate.GIVEN_UP);
      segment.proceed(claim);
    }
  }

  /** Gives it up if it has no caller, and lets nothing in the cache keep it or its key. */
  void forget(Segment<K, V> segment) {
    if (hasNoCallers()) {
      giveUp(segment);
    }
  }

  /** Ends a load that has not started and that no holder of its key's lock has seen. */
  final void stepAside(Segment<K, V> segment) {
    if (isQueued() && !permitted && !isRefresh()) {
      audience = Audience.NOBODY;
      end(segment);
    }
  }

  /** Returns whether a caller who came at that {@link Invalidations#sequence} gets the outcome. */
  final boolean isFor(boolean owner, long sequence) {
    return switch (audience) {
      case EVERYONE -> true;
      case EARLIER_CALLERS -> owner || sequence <= since;
      case OWNER -> owner;
      case NOBODY -> false;
    };
  }

  /** Returns whether this thread is inside its async loader, and not in a callback of another. */
  final boolean isBeingCalledHere() {
    return isRunning() && thread == Thread.currentThread() && job != null && job.isInAsyncLoader();
  }

  final @Nullable Fate fate() {
    return fate;
  }

  final @Nullable Job<K, V> job() {
    return job;
  }

  final @Nullable V value() {
    return value;
  }

  final @Nullable Throwable failure() {
    return failure;
  }

  final Loader<K> loader() {
    return requireNonNull(loader);
  }

  /** Returns the future that its async loader returned, or that was stored. Needs no lock. */
  final @Nullable CompletableFuture<?> source() {
    Job<K, V> present = job;
    return present == null || present.isBatch() ? null : present.source();
  }

  @Override
  public final K key() {
    return key;
  }

  @Override
  public final int hash() {
    return claim.hash;
  }

  @Override
  public boolean isRefresh() {
    return false;
  }

  @Override
  public boolean isExplicitRefresh() {
    return false;
  }

  @Override
  public final void setOrigin(Origin<K, V> times) {
    origin = times;
  }

  @Override
  public @Nullable Thread worker() {
    State seen = state;
    if (seen == State.RUNNING) {
      return thread;
    }
    return seen == State.DONE || fate != null || permitted ? null : claim.obstructor();
  }

  @Override
  public final boolean isPartOf(WaitGraph.Blocker work) {
    return work == this || work == job || (claim instanceof Miss<K, V> miss && miss.isPartOf(work));
  }

  @Override
  public final String describe() {
    return String.valueOf(key);
  }
}
