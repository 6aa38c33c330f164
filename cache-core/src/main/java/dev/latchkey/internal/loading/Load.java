package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RefreshMode;
import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * One load or refresh of one key. This class alone changes its state, under the segment's lock.
 *
 * <pre>
 * QUEUED   its loader has not been called     start: RUNNING     finish, drop: DONE
 * RUNNING  its loader has been called         finish: HELD       giveBack: QUEUED
 * HELD     has its result, not yet stored     commit: DONE
 * DONE     its outcome is final
 * </pre>
 *
 * <p>It is <em>held up</em>, and can neither start nor commit, while it is the follow-up of another
 * load, while another thread holds its key's lock, and while the eviction listener has the key.
 *
 * <p>In any state it may be <em>beaten</em>: taken off its key's claim, after which nobody can join
 * it and its result is not stored. Each change that could matter to a caller wakes all its {@link
 * Waiter}s, who then look again.
 */
final class Load<K, V> implements Claim.Work<K, V>, WaitGraph.Blocker {
  /** The states after QUEUED. */
  private enum State {
    RUNNING,
    HELD,
    DONE
  }

  enum Kind {
    LOAD,
    /** A refresh that somebody asked for. */
    REFRESH,
    TIMED_REFRESH
  }

  /** How a load came to its end. */
  enum Ending {
    /** The loader returned or threw. */
    LOADER,
    /** The loader threw because its thread was interrupted. */
    INTERRUPT,
    TIMEOUT,
    /** The loader never ran, because the executor or a limit refused it. */
    REFUSAL
  }

  private static final VarHandle STATE = Handles.find(MethodHandles.lookup(), "state", State.class);
  private static final VarHandle THREAD =
      Handles.find(MethodHandles.lookup(), "thread", Thread.class);

  private final Runner<K, V> runner;
  final Claim<K, V> claim;
  private Kind kind;

  /** Null if a {@link Batch} calls the loader, and once an async one has been called. */
  private @Nullable Loader<K> loader;

  final boolean async;

  /** Null stands for QUEUED, so that a new load needs no write. */
  @SuppressWarnings("UnusedVariable") // Written through STATE.
  private volatile @Nullable State state;

  private boolean beaten;
  private boolean overwritten;

  /**
   * Whether a stored future has beaten it. That counts as a write, but leaves no value that won.
   */
  private boolean displaced;

  private volatile boolean readersWait;

  /** Whether the key lock's holder asked for it, so that this lock does not hold it up. */
  private boolean permitted;

  /**
   * The calls that want its outcome. If the first wants a lease, the outcome is retained for it.
   */
  private int callers;

  private boolean leased;
  private @Nullable Waiter waiters;

  /** The thread that is running its loader, or the user code that prepares its result. */
  @SuppressWarnings("UnusedVariable") // Written through THREAD.
  private volatile @Nullable Thread thread;

  /** What {@link Invalidations} said when it started. */
  private long since;

  /** When it started, and later when it got its result. */
  private long time;

  private @Nullable Background<K, V> background;

  /** The future that its async loader returned, or that was stored. */
  private volatile @Nullable CompletableFuture<?> source;

  /** The times of a result that passed through a shared level. Set by whoever then finishes it. */
  private Copies.@Nullable Origin<K, V> origin;

  /** The result, as a node, while it is HELD. */
  private @Nullable Node<K, V> fresh;

  private @Nullable V value;
  private @Nullable Throwable failure;

  /**
   * Whether the failure was its runner's own affair, so that the other callers should try again.
   */
  private boolean retry;

  /** Whether an invalidation turned out, from the result, to have beaten it. */
  private boolean voided;

  /**
   * Creates a QUEUED load and attaches it. The caller then starts it, or lets it {@link #proceed}.
   */
  Load(
      Runner<K, V> runner,
      Segment<K, V> segment,
      Claim<K, V> claim,
      Kind kind,
      @Nullable Loader<K> loader,
      boolean async) {
    this.runner = runner;
    this.claim = claim;
    this.kind = kind;
    this.loader = loader;
    this.async = async;
    this.permitted = claim.isLockedByMe();
    claim.attach(this);
    if (kind != Kind.LOAD) {
      background().setLate(isHeldUp());
    }
    if (runner.hasTimeout() && loader != null) {
      background().arm(segment);
    }
  }

  /**
   * Attaches a RUNNING load for a future that somebody has stored, and who counts as its caller.
   */
  static <K, V> Load<K, V> following(
      Runner<K, V> runner, Segment<K, V> segment, Claim<K, V> claim, long since, long now) {
    Load<K, V> load = new Load<>(runner, segment, claim, Kind.LOAD, null, true);
    load.since = since;
    load.time = now;
    load.callers = 1;
    STATE.setRelease(load, State.RUNNING);
    if (runner.hasTimeout()) {
      load.background().arm(segment);
    }
    return load;
  }

  /** Returns the load of a claim, if there is one. */
  static <K, V> @Nullable Load<K, V> of(@Nullable Claim<K, V> claim) {
    return claim == null ? null : (Load<K, V>) claim.load();
  }

  /** Returns the follow-up of a claim, or else its load. */
  static <K, V> @Nullable Load<K, V> lastOf(@Nullable Claim<K, V> claim) {
    return claim != null && claim.followUp() instanceof Load<K, V> followUp ? followUp : of(claim);
  }

  /** Returns the last of a claim's refreshes that readers must wait for, if any. Needs no lock. */
  static <K, V> @Nullable Load<K, V> awaitedOf(@Nullable Claim<K, V> claim) {
    Load<K, V> last = lastOf(claim);
    Load<K, V> load = last == null || last.readersWait ? last : of(claim);
    return load != null && load.readersWait ? load : null;
  }

  private Background<K, V> background() {
    if (background == null) {
      background = new Background<>(runner, this);
    }
    return background;
  }

  K key() {
    return claim.claimedKey();
  }

  Loader<K> loader() {
    return requireNonNull(loader);
  }

  boolean isQueued() {
    return state == null;
  }

  boolean isRunningHere() {
    return state == State.RUNNING && thread == Thread.currentThread();
  }

  boolean isDone() {
    return state == State.DONE;
  }

  boolean isRefresh() {
    return kind != Kind.LOAD;
  }

  boolean isExplicitRefresh() {
    return kind == Kind.REFRESH;
  }

  void setOrigin(Copies.Origin<K, V> times) {
    origin = times;
  }

  boolean isBeaten() {
    return beaten;
  }

  boolean isAttached() {
    return !beaten && !isDone();
  }

  /** Returns the load that has to make progress for this one to: its predecessor, or itself. */
  Load<K, V> first() {
    return isAttached() ? requireNonNull(of(claim)) : this;
  }

  private boolean isHeldUp() {
    return !beaten
        && (claim.load() != this || (claim.isLocked() && !permitted) || claim.notice() != null);
  }

  /** Returns whether this is a refresh that is still running, though its entry's time is up. */
  boolean hasOutlivedEntry(long now) {
    return state == State.RUNNING && background != null && background.isEntryDue(now);
  }

  /** Makes a QUEUED refresh one that somebody has asked for, or that readers must wait for. */
  void request(boolean explicit, RefreshMode mode) {
    kind = explicit ? Kind.REFRESH : kind;
    if (mode == RefreshMode.READERS_WAIT) {
      readersWait = true;
    }
  }

  /** Says that this thread needs the load, which its own key lock must therefore not hold up. */
  void demand(Segment<K, V> segment) {
    if (!permitted && isAttached() && claim.isLockedByMe()) {
      permitted = true;
      first().proceed(segment);
    }
  }

  @Override
  public void revokePermit() {
    permitted = false;
  }

  /** QUEUED to RUNNING, on this thread. Returns false if it is not QUEUED, or is held up. */
  boolean start(long now) {
    if (!isQueued() || isHeldUp()) {
      return false;
    }
    since = runner.invalidations.beginLoad();
    time = now;
    Node<K, V> entry = isRefresh() && !beaten ? claim.entry() : null;
    if (entry != null) {
      background().beginWith(entry, now);
    }
    setThread(Thread.currentThread());
    STATE.setRelease(this, State.RUNNING);
    return true;
  }

  /** Before a refresh starts, the eviction listener must hear of a value that has expired. */
  void makeWay(Segment<K, V> segment, long now) {
    if (isRefresh()
        && isQueued()
        && !beaten
        && runner.lifetimes.staleValueAt(claim.entry(), now) == null) {
      segment.makeWay(claim.entry(), now);
    }
  }

  /** As {@link #start}, for a job on the executor. If it is held up, it gets a new job later. */
  boolean startFor(Dispatcher.Job job, long now) {
    Segment<K, V> segment = runner.store.lock(claim.hash);
    try {
      if (!isQueued() || !background().take(job)) {
        return false;
      }
      makeWay(segment, now);
      if (beaten && callers == 0) {
        end(segment);
      } else if (start(now)) {
        background().setJob(job);
        return true;
      } else {
        background().setLate(true);
        wake(segment); // They may be part of a cycle now.
      }
      return false;
    } finally {
      runner.store.unlock(segment);
    }
  }

  /**
   * Says, before the loader is called, that a batch runs this RUNNING load, on that thread if any.
   */
  void joinBatch(
      WaitGraph.Blocker batch, Dispatcher.@Nullable Job job, @Nullable Thread runningOn) {
    background().joinBatch(batch, job);
    setThread(runningOn);
  }

  /** A cycle through this thread closes only once it waits, which publishes this write. */
  void setThread(@Nullable Thread next) {
    THREAD.setRelease(this, next);
  }

  /** Notes that an async loader has returned its future, and so no longer needs its thread. */
  void detachThread() {
    loader = null; // It may hold all that its caller had in hand.
    setThread(null);
  }

  void setSource(CompletableFuture<?> future) {
    source = future;
  }

  @Nullable CompletableFuture<?> source() {
    return source;
  }

  /** Returns a future of this refresh's end. Watchers share it, so that polling adds nothing. */
  CompletableFuture<V> outcome() {
    return background().outcome();
  }

  /** Takes over the retention of a value, until the loader has ended. */
  void releaseAtEnd(V previous) {
    background().setPrevious(previous);
  }

  void displace() {
    displaced = true;
  }

  @Nullable ClassLoader classLoader() {
    return background().classLoader;
  }

  @Override
  public void proceed(Segment<K, V> segment) {
    if (state == State.HELD) {
      commit(segment);
    } else if (isQueued() && !isHeldUp() && !background().isScheduled()) {
      background().schedule(segment, isRefresh() && !beaten ? loader().bulk() : null);
      wake(segment);
    }
  }

  /**
   * Gets a QUEUED load that somebody waits for out of the queue of refreshes, and past every limit
   * if that somebody {@code blocks}.
   */
  void hurry(Segment<K, V> segment, boolean blocks) {
    if (isQueued() && !isHeldUp()) {
      background().hurry(segment, blocks);
    }
  }

  /** RUNNING to QUEUED: a waiter who ran it in the executor's place has been interrupted. */
  void giveBack() {
    Segment<K, V> segment = runner.store.lock(claim.hash);
    try {
      background().releasePrevious(segment);
      setThread(null);
      STATE.setRelease(this, null);
      if (!isHeldUp()) {
        background().dispatch(segment, false, false);
      }
      wake(segment);
    } finally {
      runner.store.unlock(segment);
    }
  }

  /**
   * Ends the load, and returns what is left to do. The loader, the timeout and a refusal may all
   * try; the first to get the lock wins. Needs no lock, and never throws.
   *
   * @param refused the job that was refused, if that is the ending
   */
  @Nullable Deferred finish(
      @Nullable V result,
      @Nullable Throwable thrown,
      Ending ending,
      Dispatcher.@Nullable Job refused) {
    Node<K, V> node = null;
    Throwable fault = null;
    long now = 0;
    try {
      now = runner.now();
      node =
          result == null
              ? null
              : origin == null
                  ? runner.entries.create(claim.hash, key(), result, claim.entry(), now)
                  : origin.create(claim.hash, key(), result, claim.entry(), now);
    } catch (Throwable t) {
      fault = t; // From the ticker, weigher, expiry or tags.
    }
    Throwable cause = thrown != null ? thrown : fault;
    if (cause != null
        && !isDone()
        && (isRefresh()
            || callers == 0
            || runner.lifetimes.staleValueAt(claim.entry(), now) != null)) {
      runner.logUnseen(isRefresh(), cause);
    }
    runner.leases.retain(result);
    Segment<K, V> segment = runner.store.lock(claim.hash);
    try {
      if (!accepts(ending, refused)) {
        dispose(segment, result, false);
      } else {
        count(segment, result != null && cause == null, ending, fault == null ? now : time);
        fresh = node;
        value = result;
        failure = cause;
        time = now;
        retry = ending == Ending.INTERRUPT || (ending == Ending.REFUSAL && isRefresh());
        if (cause == null) {
          commit(segment);
        } else {
          fail(segment, cause, !retry && fault == null, ending == Ending.TIMEOUT);
        }
        segment.defer(fault == null ? runner.outages.trimLater(now) : null);
      }
      if (background != null
          && ending != Ending.TIMEOUT
          && ending != Ending.REFUSAL
          && state != State.HELD) {
        background().releasePrevious(segment);
      }
    } catch (Throwable t) {
      runner.store.unlock(segment);
      throw t;
    }
    return runner.store.unlockQuietly(segment);
  }

  private boolean accepts(Ending ending, Dispatcher.@Nullable Job refused) {
    if ((refused != null && !refused.isShared()) || (ending == Ending.REFUSAL && isRefresh())) {
      return isQueued() && background().isScheduledAs(refused);
    }
    return isQueued() || state == State.RUNNING;
  }

  /** A batch counts its own call of the loader. */
  private void count(Segment<K, V> segment, boolean gaveValue, Ending ending, long now) {
    if (runner.stats.isEnabled()
        && ending != Ending.REFUSAL
        && (background == null || background.batch() == null)) {
      segment.defer(runner.countLoad(gaveValue, ending, isQueued() ? 0 : now - time));
    }
  }

  private void fail(Segment<K, V> segment, Throwable cause, boolean ofSource, boolean timedOut) {
    dispose(segment, value, false);
    failure = cause;
    value = ofSource && !beaten ? runner.outages.failed(segment, claim, cause, time) : null;
    if (timedOut && background != null) {
      background.writeOff(segment);
    }
    end(segment);
  }

  /** Stores the result, unless it has been beaten, and ends the load; or leaves it HELD. */
  private void commit(Segment<K, V> segment) {
    if (fresh != null && !beaten && !isHeldUp()) {
      segment.makeWay(claim.entry(), time);
    }
    if (isHeldUp()) {
      STATE.setRelease(this, State.HELD);
      setThread(null);
      wake(segment);
      return;
    }
    boolean wasHeld = state == State.HELD;
    V loaded = value;
    try {
      if (isRefresh()) {
        background().announce(segment, loaded);
      }
      dispose(segment, loaded, store(segment));
      end(segment);
    } catch (Throwable fromKey) {
      fail(segment, fromKey, false, false);
    }
    if (wasHeld && background != null) {
      background().releasePrevious(segment);
    }
  }

  /**
   * Returns whether another thread has yet to tell the cache's link of this refresh. Whoever asked
   * for the refresh waits for that, as a writer does: it may close the link next.
   */
  boolean isBeingReported() {
    Thread reporter = background == null ? null : background.reporter();
    return reporter != null && reporter != Thread.currentThread();
  }

  /** Returns whether the result went into the cache. */
  private boolean store(Segment<K, V> segment) {
    voided = runner.invalidations.beatsLoad(since, fresh == null ? Set.of() : fresh.tags());
    if (beaten) {
      takeWinner(
          overwritten ? runner.lifetimes.valueAt(segment.find(claim.hash, key()), time) : null);
      return false;
    }
    Node<K, V> entry = claim.entry();
    if (fresh != null && !voided) {
      segment.store(entry, claim, fresh, time);
    } else if (!voided) {
      runner.outages.foundNothing(segment, claim, time);
    } else if (isRefresh() && entry != null) {
      // The value from before the refresh is older still, whatever its own tags.
      segment.remove(entry, RemovalCause.EXPLICIT, time);
    }
    claim.setBackoff(null);
    if (isRefresh()) {
      segment.outdate(claim.hash, claim);
    }
    return !voided;
  }

  /** If the winner has gone again, it may have been invalidated, so the loaded value stands. */
  private void takeWinner(@Nullable V winner) {
    if (winner != null) {
      value = winner;
      voided = false;
    }
  }

  /**
   * Lets go of a loaded value. One that was not stored is reported, unless the cache had it
   * already.
   */
  private void dispose(Segment<K, V> segment, @Nullable V loaded, boolean stored) {
    if (loaded != null
        && !stored
        && (background == null || loaded != background.previous())
        && !isCached(segment, loaded)) {
      segment.reports.discard(
          claim.hash,
          key(),
          loaded,
          overwritten || displaced ? RemovalCause.REPLACED : RemovalCause.EXPLICIT);
    }
    segment.defer(runner.releaseLater(loaded));
  }

  private boolean isCached(Segment<K, V> segment, V loaded) {
    try {
      Node<K, V> node = segment.find(claim.hash, key());
      return node != null && node.value() == loaded;
    } catch (Throwable fromKey) {
      return false;
    }
  }

  /** Any state to DONE. The key is free before anybody is woken. */
  private void end(Segment<K, V> segment) {
    Load<K, V> first = first();
    fresh = null;
    // The value of a write that won may have been overwritten and closed since it was read.
    leased = leased && value != null && runner.leases.tryRetain(value);
    if (beaten || voided || isRefresh()) {
      runner.countEnd(beaten || voided, isRefresh(), failure != null);
    }
    STATE.setRelease(this, State.DONE);
    if (!beaten) {
      claim.detach(this);
      segment.proceed(claim);
    }
    if (background != null) {
      background.end(segment);
    }
    first.wake(segment);
    wake(segment);
  }

  @Override
  public void overtaken(Segment<K, V> segment, boolean byWrite) {
    beaten = true;
    overwritten = byWrite;
    Node<K, V> entry = byWrite ? claim.entry() : null;
    if (isQueued()) {
      takeWinner(entry == null ? null : entry.value());
    }
    if (isQueued() && (value != null || callers == 0)) {
      end(segment); // Nobody needs what it would load.
    } else {
      proceed(segment);
      wake(segment);
    }
  }

  /** Frees the key of a RUNNING load that may never end. Its callers, if any, go on waiting. */
  void supersede(Segment<K, V> segment) {
    if (state == State.RUNNING && !beaten) {
      claim.detach(this);
      overtaken(segment, false);
      if (background != null) {
        background.writeOff(segment);
      }
      segment.proceed(claim);
    }
  }

  /** As {@link #supersede}, if still nobody waits for it. Needs no lock. */
  void supersedeOrphan() {
    Segment<K, V> segment = runner.store.lock(claim.hash);
    try {
      background().disown();
      if (callers == 0) {
        supersede(segment);
      }
    } finally {
      runner.store.unlock(segment);
    }
  }

  void addCaller(boolean wantsLease) {
    callers++;
    leased |= wantsLease;
  }

  /** Notes that a caller has left before it got the outcome. */
  void removeCaller(Segment<K, V> segment, boolean wantedLease) {
    if (wantedLease && leased) {
      leased = false;
      segment.defer(isDone() ? runner.releaseLater(value) : null);
    }
    if (--callers > 0 || isDone() || isRefresh()) {
      return;
    }
    if (isQueued() && background().canWithdraw()) {
      end(segment);
    } else {
      background().abandon(segment);
    }
  }

  /**
   * Returns whether a caller who came at that {@link Invalidations#sequence} may not have the
   * outcome.
   */
  boolean isTooOldFor(long sequence) {
    return voided && sequence > since;
  }

  boolean isLeased() {
    return leased;
  }

  boolean failedForItsRunner() {
    return retry;
  }

  /** Returns the result; or after a failure, the stale value that stands in for it. */
  @Nullable V value() {
    return value;
  }

  @Nullable Throwable failure() {
    return failure;
  }

  void add(Waiter waiter) {
    waiters = waiter.addTo(waiters);
  }

  void remove(Waiter waiter) {
    waiters = waiter.removeFrom(waiters);
  }

  void wake(Segment<K, V> segment) {
    for (Waiter waiter; (waiter = waiters) != null; segment.defer(waiter)) {
      remove(waiter);
    }
  }

  @Override
  public @Nullable Thread worker() {
    State seen = state;
    if (seen == State.DONE) {
      return background == null ? null : background.reporter();
    }
    if (seen == State.RUNNING) {
      return thread;
    }
    return beaten || permitted ? null : claim.obstructor();
  }

  @Override
  public boolean isPartOf(WaitGraph.Blocker work) {
    Background<K, V> extra = background;
    return work == this || (extra != null && work == extra.batch());
  }

  @Override
  public String describe() {
    return String.valueOf(key());
  }
}
