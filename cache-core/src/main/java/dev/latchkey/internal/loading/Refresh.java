package dev.latchkey.internal.loading;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static java.util.Objects.requireNonNull;

import dev.latchkey.RefreshMode;
import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Futures;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Broadcast;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.tasks.Deferred;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A load that replaces a value, which readers may go on using meanwhile. */
final class Refresh<K, V> extends Load<K, V> {
  /** Whether somebody asked for it, where otherwise its entry's age did. */
  private boolean explicit;

  private volatile boolean readersWait;
  private boolean repeated;

  /** The deadline of the value that it began with. */
  private long expiry = NEVER;

  /** The thread that has yet to tell the cache's link of it, after it has ended. */
  private volatile @Nullable Thread reporter;

  /** Once it is given up it counts as a fill, and so still stores unless something newer has. */
  private Fills.@Nullable Open fills;

  private long fillNumber;

  /** For those who watch it without being its callers. */
  private @Nullable CompletableFuture<V> outcome;

  /** Attaches a QUEUED refresh. The caller then {@linkplain #request requests} it. */
  Refresh(
      LoadContext<K, V> context,
      Segment<K, V> segment,
      Claim<K, V> claim,
      K key,
      Loader<K> loader) {
    super(context, claim, key, loader, null);
    open(segment, null);
    claim.attach(this);
  }

  /** Returns the last of a claim's refreshes that readers must wait for, if any. Needs no lock. */
  static <K, V> @Nullable Load<K, V> awaitedOf(@Nullable Claim<K, V> claim) {
    if (lastOf(claim) instanceof Refresh<K, V> last && last.readersWait) {
      return last;
    }
    return of(claim) instanceof Refresh<K, V> first && first.readersWait ? first : null;
  }

  /**
   * Adds a reason for a QUEUED refresh, and sends it on its way if it can go.
   *
   * @param batched whether that reason lets it wait for a batch to fill
   */
  void request(Segment<K, V> segment, boolean byCall, boolean batched, RefreshMode mode) {
    explicit |= byCall;
    if (mode == RefreshMode.READERS_WAIT) {
      readersWait = true;
    }
    if (job() == null && !isHeldUp()) {
      schedule(segment, true);
    }
    if (!batched && isWaitingForBatch()) {
      super.schedule(segment, true);
    }
  }

  /** Gives a QUEUED refresh that nobody has asked for the loader of the first caller who does. */
  @SuppressWarnings("ReferenceEquality") // Its equals would run user code under the lock.
  void offerLoader(Segment<K, V> segment, Loader<K> asked) {
    if (!explicit && asked != loader) {
      loader = asked;
      assign(segment, null);
    }
  }

  private boolean isWaitingForBatch() {
    Job<K, V> job = job();
    return isQueued() && job != null && job.isBatch() && !job.isSubmitted();
  }

  @Override
  void schedule(Segment<K, V> segment, boolean isNew) {
    Loader<Set<K>> bulk = fate() == null ? loader().bulk() : null;
    if (bulk == null) {
      super.schedule(segment, isNew);
    } else {
      requireNonNull(context.batches).add(segment, this, bulk, isNew);
    }
  }

  @Override
  void update(Segment<K, V> segment) {
    // One that is beaten leaves a batch that is still filling, which its key's next may join.
    if (isWaitingForBatch()
        && (demand().isAtLeast(Demand.AWAITED)
            || (fate() != null && requireNonNull(job()).state() == Job.State.NEW))) {
      super.schedule(segment, true);
    } else {
      super.update(segment);
    }
  }

  @Override
  Demand demand() {
    return isDone()
        ? Demand.NONE
        : callers().demand(false, fate() == Fate.GIVEN_UP ? Demand.DESERTED : Demand.BACKGROUND);
  }

  @Override
  boolean start(Segment<K, V> segment, long now) {
    // The eviction listener must hear of a value that has expired before its key is loaded.
    if (isQueued()
        && fate() == null
        && context.lifetimes.staleValueAt(claim.entry(), now) == null) {
      segment.expireForListener(claim.entry(), now);
    }
    if (!super.start(segment, now)) {
      return false;
    }
    Node<K, V> entry = fate() == null ? claim.entry() : null;
    retainPrevious(context.lifetimes.valueAt(entry, now));
    // With only what the queue has left it, each of a backlog would load and then time out.
    setTimeout(segment, null);
    expiry = previous != null && entry instanceof TimedNode<K, V> timed ? timed.deadline() : NEVER;
    return true;
  }

  @Override
  void detachThread() {
    setThread(null); // It keeps its loader, since it may be repeated.
  }

  /** Readers go on waiting for one that they were told to wait for, whatever its entry does. */
  @Override
  boolean hasOutlivedEntry(long now) {
    return isRunning() && !readersWait && DeadlineIndex.isDue(expiry, now);
  }

  @Override
  void giveUp(Segment<K, V> segment) {
    if (readersWait && isAttached() && claim.followUp() instanceof Refresh<K, V> next) {
      next.readersWait = true;
    }
    if (isRunning() && fate() == null) {
      fills = context.fills.enter(claim);
      fillNumber = fills.last();
    }
    super.giveUp(segment);
  }

  @Override
  void forget(Segment<K, V> segment) {
    super.forget(segment);
    leaveFills(segment);
  }

  private void leaveFills(Segment<K, V> segment) {
    if (fills != null) {
      context.fills.leave(segment, claim, fills);
      fills = null;
    }
  }

  @Override
  boolean mayStore() {
    return fate() == null
        || (fills != null
            && fills.mayStore(claim, fillNumber)
            && !claim.isLocked()
            && claim.notice() == null);
  }

  @Override
  void beatOlderFills() {
    if (fills == null) {
      super.beatOlderFills();
    } else {
      fills.beatUpTo(fillNumber); // One that was given up later has a newer result.
    }
  }

  @Override
  boolean mayGoUnseen(boolean ownFault, long now) {
    return true;
  }

  @Override
  void succeed(Segment<K, V> segment) {
    if (fate() != null && mayStore()) {
      segment.expireForListener(claim.entry(), time);
    }
    Node<K, V> entry = fate() == null ? claim.entry() : segment.find(claim.hash, key());
    boolean scanned = fate() == null && context.invalidations.wasScannedSince(since);
    boolean promised = explicit || readersWait;
    if (scanned && promised && !repeated) {
      repeated = true; // The scan could not test this result, so only another can keep the promise.
      requeue(segment);
      return;
    }
    announce(segment);
    boolean isCurrent = previous != null && context.lifetimes.valueAt(entry, time) == previous;
    boolean removesEntry;
    if (fate() == null) {
      segment.beatFills(claim.hash, claim);
      // If the result is beaten, the value from before it is older still.
      removesEntry =
          scanned
              ? promised
              : fresh != null && context.invalidations.beatsUpdate(since, fresh.tags());
    } else {
      removesEntry =
          fate() == Fate.GIVEN_UP
              && !(mayStore()
                  && !context.invalidations.beatsLoad(
                      since, fresh == null ? Set.of() : fresh.tags()))
              && previous != null
              && entry != null
              && entry.value() == previous
              && !isCurrent;
    }
    if (previous != null && value() == previous && !isCurrent && context.hasListener) {
      audience = Audience.OWNER; // It has left meanwhile, and the listener may have closed it.
      // Without beating this one, only an older refresh that was given up can have replaced it.
      removesEntry |= mayStore() && entry != null && entry.value() != previous;
    }
    if (entry != null && removesEntry) {
      segment.remove(entry, RemovalCause.EXPLICIT, time);
    }
    super.succeed(segment);
  }

  /** Has the cache's link told. It hears of a timed refresh only if that has changed the value. */
  private void announce(Segment<K, V> segment) {
    Broadcast<K> broadcast = context.broadcast;
    V before = previous;
    V after = value();
    if (explicit && broadcast.isOpen()) {
      segment.defer(broadcast.keyLater(key()));
      reporter = Thread.currentThread();
      segment.defer(Deferred.of(this::endReport));
    } else if (mayStore() && broadcast.isOpen()) {
      segment.defer(
          Deferred.of(
              () -> {
                if (!Objects.equals(after, before)) {
                  broadcast.timedRefresh(key());
                }
              }));
    }
  }

  private void endReport() {
    Segment<K, V> segment = context.store.lock(claim.hash);
    reporter = null;
    wake(segment);
    context.store.unlock(segment);
  }

  /**
   * Returns whether another thread has yet to tell the cache's link of it. Whoever asked for the
   * refresh waits for that, as a writer does: it may close the link next.
   */
  boolean isBeingReported() {
    Thread thread = reporter;
    return thread != null && thread != Thread.currentThread();
  }

  /** Returns a future of its end. Watchers share it, so that polling adds nothing. */
  CompletableFuture<V> outcome() {
    if (outcome == null || outcome.isDone()) {
      outcome = new CompletableFuture<>();
    }
    return outcome;
  }

  @Override
  void end(Segment<K, V> segment) {
    context.stats.count(Counter.REFRESHES);
    context.stats.add(Counter.REFRESH_FAILURES, failure() != null ? 1 : 0);
    super.end(segment);
    leaveFills(segment);
    segment.dropIfIdle(claim);
    CompletableFuture<V> watched = outcome;
    if (watched != null) {
      segment.defer(Deferred.of(() -> Futures.settle(watched, value(), failure())));
    }
  }

  @Override
  public boolean isRefresh() {
    return true;
  }

  @Override
  public boolean isExplicitRefresh() {
    return explicit;
  }

  @Override
  public @Nullable Thread worker() {
    return isDone() ? reporter : super.worker();
  }
}
