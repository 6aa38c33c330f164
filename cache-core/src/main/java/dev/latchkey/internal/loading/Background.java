package dev.latchkey.internal.loading;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;

import dev.latchkey.internal.Futures;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.expiry.DeadlineIndex;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/**
 * What a {@link Load} needs only if it does not simply run on its caller's thread: its place on the
 * executor, its timer, and for a refresh the value that it replaces. The segment's lock guards it.
 */
final class Background<K, V> {
  final @Nullable ClassLoader classLoader = Thread.currentThread().getContextClassLoader();

  private final Runner<K, V> runner;
  private final Load<K, V> load;
  private Dispatcher.@Nullable Job job;
  private volatile @Nullable Future<?> timer;

  /** Whether it is waiting in a batch of refreshes. */
  private boolean batched;

  /** Whether it has been held up, and so must not wait for a batch to fill as well. */
  private boolean late;

  private boolean orphaned;

  /** What stands for all of its batch's loads on their thread's stack of work. */
  private WaitGraph.@Nullable Blocker batch;

  /** The value that a refresh began with, which it retains until its loader has ended. */
  private @Nullable V previous;

  /** That value's deadline, if it was current then. */
  private long expiry = NEVER;

  /** The thread that has yet to tell the cache's link of a refresh that has ended. */
  private volatile @Nullable Thread reporter;

  /** For those who watch a refresh without being its callers. */
  private @Nullable CompletableFuture<V> outcome;

  Background(Runner<K, V> runner, Load<K, V> load) {
    this.runner = runner;
    this.load = load;
  }

  /** The timeout counts from now, so it covers any time in a queue. */
  void arm(Segment<K, V> segment) {
    segment.defer(
        Deferred.of(
            () -> {
              Future<?> armed =
                  runner.timer(
                      timeout ->
                          Deferred.runAll(load.finish(null, timeout, Load.Ending.TIMEOUT, null)));
              timer = armed;
              if (load.isDone()) {
                armed.cancel(false); // Whoever ended it may have looked before the timer was there.
              }
            }));
  }

  void setLate(boolean heldUp) {
    late = heldUp;
  }

  boolean isScheduled() {
    return job != null || batched;
  }

  /** Returns whether it is waiting for this job of its own, or with any other for a batch. */
  boolean isScheduledAs(Dispatcher.@Nullable Job given) {
    boolean own = given != null && !given.isShared();
    return own ? job == given : batched;
  }

  /** Sends the load to the executor, or with a bulk loader into the next batch. */
  void schedule(Segment<K, V> segment, @Nullable Loader<Set<K>> bulk) {
    if (bulk == null) {
      dispatch(segment, load.isRefresh(), false);
      return;
    }
    batched = true;
    segment.defer(Deferred.of(() -> runner.batchLater(load, bulk)));
    segment.defer(late ? Deferred.of(runner::flushBatch) : null);
  }

  /** See {@link Load#hurry}. */
  void hurry(Segment<K, V> segment, boolean blocks) {
    Dispatcher.Job present = job;
    if (present == null || present.isWaitingAsRefresh()) {
      dispatch(segment, false, blocks);
    } else {
      segment.defer(Deferred.of(() -> present.submit(blocks)));
    }
  }

  /** Gives the load a new job, in place of any that it has. */
  void dispatch(Segment<K, V> segment, boolean asRefresh, boolean urgent) {
    Dispatcher.Job old = job;
    Dispatcher.Job next = runner.jobFor(load, asRefresh);
    job = next;
    batched = false;
    segment.defer(old == null ? null : Deferred.of(old::release));
    segment.defer(Deferred.of(() -> next.submit(urgent)));
  }

  /**
   * Ends the wait for a job that has started, and returns false if that is no longer the load's.
   */
  boolean take(Dispatcher.Job started) {
    if (!isScheduledAs(started)) {
      return false;
    }
    batched = false;
    job = null;
    return true;
  }

  void setJob(Dispatcher.Job running) {
    job = running;
  }

  void joinBatch(WaitGraph.Blocker joined, Dispatcher.@Nullable Job shared) {
    batch = joined;
    job = shared;
  }

  WaitGraph.@Nullable Blocker batch() {
    return batch;
  }

  /** Returns whether the executor has not been given the load. */
  boolean canWithdraw() {
    return job == null || job.isWaiting();
  }

  /** Counts a load that has lost its last caller against the bound on those. */
  void abandon(Segment<K, V> segment) {
    if (load.async && !orphaned) {
      orphaned = true;
      segment.defer(runner.adopt(load));
    } else if (job != null) {
      segment.defer(Deferred.of(job::abandon));
    }
  }

  /** Notes that the runner has taken the load off its list of those without callers. */
  void disown() {
    orphaned = false;
  }

  /** Keeps a loader that may never return from holding up others. */
  void writeOff(Segment<K, V> segment) {
    segment.defer(job == null ? null : Deferred.of(job::writeOff));
  }

  /** Retains the value of the entry that a refresh is about to replace. */
  void beginWith(Node<K, V> entry, long now) {
    previous = entry.value();
    runner.leases.retain(previous);
    boolean current = runner.lifetimes.valueAt(entry, now) != null;
    expiry = current && entry instanceof TimedNode<K, V> timed ? timed.deadline() : NEVER;
  }

  boolean isEntryDue(long now) {
    return DeadlineIndex.isDue(expiry, now);
  }

  @Nullable V previous() {
    return previous;
  }

  void setPrevious(V retained) {
    previous = retained;
  }

  void releasePrevious(Segment<K, V> segment) {
    segment.defer(runner.releaseLater(previous));
    previous = null;
  }

  /** Has the cache's link told of a refresh that has succeeded. */
  void announce(Segment<K, V> segment, @Nullable V loaded) {
    boolean requested = load.isExplicitRefresh();
    Deferred report = runner.announce(load.key(), requested, load.isBeaten(), previous, loaded);
    segment.defer(report);
    if (report != null && requested) {
      reporter = Thread.currentThread();
      segment.defer(Deferred.of(this::endReport));
    }
  }

  private void endReport() {
    Segment<K, V> segment = runner.store.lock(load.claim.hash);
    reporter = null;
    load.wake(segment);
    runner.store.unlock(segment);
  }

  /** Needs no lock. */
  @Nullable Thread reporter() {
    return reporter;
  }

  CompletableFuture<V> outcome() {
    if (outcome == null || outcome.isDone()) {
      outcome = new CompletableFuture<>();
    }
    return outcome;
  }

  /** Lets go of the timer and the job of a load that is DONE, and tells its watchers. */
  void end(Segment<K, V> segment) {
    segment.defer(Deferred.of(() -> runner.cleanUpAfter(load, timer, job, orphaned)));
    CompletableFuture<V> watched = outcome;
    if (watched != null) {
      segment.defer(Deferred.of(() -> Futures.settle(watched, load.value(), load.failure())));
    }
  }
}
