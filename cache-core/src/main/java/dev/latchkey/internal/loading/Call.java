package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNull;

import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.EvictionNotice;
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
 * One caller's business with one key, after it has missed. Blocking, async and bulk callers all
 * advance by {@link #step}, which looks at the key under its segment's lock and says what to do
 * before the next step. That lock guards the fields, so any thread may take a step.
 */
final class Call<K, V> {
  enum Goal {
    /** The key's value, loaded if need be. */
    VALUE,
    /** The same, with a lease on what this call loads itself. */
    LEASE,
    /** The outcome of a refresh that starts after the call. */
    REFRESH,
    /** The value or the load that there is, without starting one. */
    PRESENT,
    /** The end of the loads that are under way now. */
    QUIET
  }

  /** What kind of thread takes a step. */
  enum Manner {
    /** Can wait for as long as it takes, and so run a loader itself. */
    PATIENT,
    /** Blocks, but must be able to leave. */
    BOUNDED,
    /** Never blocks. */
    ASYNC,
    /** Is gathering keys for a batch, and neither waits nor runs anything until it has them all. */
    GATHERING
  }

  /**
   * What a step can ask for, besides a {@link Load} to run, a {@link Waiter} or an {@link
   * EvictionNotice}.
   */
  enum Need {
    /** Let go of the segment, and step again. */
    PAUSE,
    /** Another thread holds the key's lock. */
    LOCK,
    /** This call of a bulk load has to go into another batch. */
    BATCH
  }

  private final Runner<K, V> runner;
  final int hash;
  final K key;
  private final Goal goal;

  /** Null for a key of a blocking bulk load. */
  private final @Nullable Loader<K> loader;

  /** The load that it is waiting for, or has the outcome of. */
  private @Nullable Load<K, V> target;

  /** Whether it waits only for the target to leave the key, and then looks again. */
  private boolean passing;

  /** Whether it has waited for a refresh. It does so once, or a stream of them could starve it. */
  private boolean passed;

  private boolean owner;
  private boolean counted;
  private boolean readersWait;

  /** What {@link Invalidations} said when it chose its target. */
  private long sequence;

  /** What an async call does when it is woken, and its latest place in a list. */
  private @Nullable Runnable continuation;

  private @Nullable Waiter waiter;

  private boolean settled;
  private @Nullable V value;
  private @Nullable Throwable failure;

  Call(Runner<K, V> runner, int hash, K key, Goal goal, @Nullable Loader<K> loader) {
    this.runner = runner;
    this.hash = hash;
    this.key = key;
    this.goal = goal;
    this.loader = loader;
  }

  Call<K, V> in(RefreshMode mode) {
    readersWait = mode == RefreshMode.READERS_WAIT;
    return this;
  }

  /** Takes up a load that this caller has started and counted a miss for, if there is one. */
  Call<K, V> owning(@Nullable Load<K, V> load) {
    target = load;
    owner = load != null;
    counted = owner;
    return this;
  }

  void continueWith(Runnable next) {
    continuation = next;
  }

  /** Blocks until the call is settled, and returns true; or returns false if it needs a batch. */
  boolean await(Deadline deadline) {
    try {
      return await(deadline, runner.stats);
    } catch (Throwable t) {
      leave();
      throw t;
    }
  }

  /**
   * As above, for a thread that may give up while the call goes on. Its waits count in {@code
   * stats}.
   */
  boolean await(Deadline deadline, Stats stats) {
    Manner manner = deadline.isBounded() || runner.hasTimeout() ? Manner.BOUNDED : Manner.PATIENT;
    Object next = step(manner);
    while (next != null) {
      if (next instanceof Load<?, ?> started) {
        Load<K, V> load = own(started);
        runner.run(load, continuation != null || !owner || load != target);
      } else if (next instanceof Waiter place) {
        await(place, stats, deadline);
      } else if (next instanceof EvictionNotice<?, ?> notice) {
        notice.await(deadline);
      } else if (next == Need.LOCK) {
        // Taking the lock gives this caller its turn, however busy the key is.
        try (Guard turn = runner.locks.lock(hash, key, deadline)) {
          next = step(manner);
        }
        continue;
      } else if (next == Need.BATCH) {
        return false;
      }
      next = step(manner);
    }
    return true;
  }

  private void await(Waiter place, Stats stats, Deadline deadline) {
    try {
      place.await(stats, deadline);
    } catch (Throwable t) {
      Segment<K, V> segment = runner.store.lock(hash);
      place.load.remove(place);
      segment.unlock();
      throw t;
    }
  }

  /** Goes as far as it can without blocking, and returns whether the call is settled. */
  boolean advance() {
    // Later it runs on whichever thread woke it, which may be about to call the loader.
    boolean onCaller = waiter == null;
    for (Object next = step(Manner.ASYNC); next != null; next = step(Manner.ASYNC)) {
      if (next instanceof Load<?, ?> started) {
        runner.run(own(started), false);
      } else if (next instanceof Waiter place) {
        if (onCaller && place.load.async && goal != Goal.REFRESH && place.load.isRunningHere()) {
          // A future that is made of its own result never completes, though no thread blocks.
          WaitGraph.await(place, () -> {});
        }
        return false;
      }
    }
    return true;
  }

  @SuppressWarnings("unchecked") // A step returns only loads of its own key.
  Load<K, V> own(Load<?, ?> load) {
    return (Load<K, V>) load;
  }

  private @Nullable Object step(Manner manner) {
    long now = runner.now();
    WaitGraph.checkStack();
    Segment<K, V> segment = runner.store.lock(hash);
    try {
      return step(segment, manner, now);
    } finally {
      runner.store.unlock(segment);
    }
  }

  /**
   * Returns what has to be done before the next step; or null if the call is settled, or gathered.
   */
  @Nullable Object step(Segment<K, V> segment, Manner manner, long now) {
    while (!settled) {
      Load<K, V> load = target;
      if (load == null || (passing && !load.isAttached())) {
        Object next = look(segment, manner, now);
        if (next != null) {
          return next;
        }
      } else if (load.isDone()) {
        if (goal == Goal.REFRESH && load.isBeingReported()) {
          return waitFor(segment, load, manner, false, now);
        }
        conclude(load);
      } else {
        Load<K, V> first = load.first();
        // A refresh's future asks for no haste, unless a thread blocks on it.
        boolean needed = goal != Goal.REFRESH || manner != Manner.ASYNC;
        // A continuation runs on whichever thread woke it, whose key lock is none of its business.
        if (needed && (manner != Manner.ASYNC || waiter == null)) {
          first.demand(segment);
        }
        if (!first.isDone()) {
          return manner == Manner.GATHERING ? null : waitFor(segment, first, manner, needed, now);
        }
      }
    }
    return null;
  }

  private Object waitFor(
      Segment<K, V> segment, Load<K, V> load, Manner manner, boolean needed, long now) {
    boolean blocks = manner != Manner.ASYNC;
    if (manner == Manner.PATIENT) {
      load.makeWay(segment, now);
    }
    EvictionNotice<K, V> notice = blocks && load.isAttached() ? load.claim.notice() : null;
    if (notice != null) {
      return notice;
    }
    if (manner == Manner.PATIENT && load.start(now)) {
      return load;
    }
    Waiter place = new Waiter(load, blocks ? null : continuation);
    if (needed) {
      load.hurry(segment, blocks);
    }
    load.add(place);
    waiter = blocks ? waiter : place;
    return place;
  }

  /**
   * Settles the call or gives it a target, and returns null; or returns what must be done first.
   */
  private @Nullable Object look(Segment<K, V> segment, Manner manner, long now) {
    Load<K, V> awaited = target;
    target = null;
    passing = false;
    if (goal == Goal.REFRESH) {
      request(segment);
      return null;
    }
    Claim<K, V> claim = segment.findClaim(hash, key);
    if (goal == Goal.QUIET) {
      settled = passed || !pass(Load.lastOf(claim));
      return null;
    }
    Node<K, V> node = claim != null ? claim.entry() : segment.find(hash, key);
    if (claim != null || node != null || awaited != null) {

      if (answer(segment, claim, node, awaited, now)) {
        return null;
      }
      if (node != null
          && runner.lifetimes.staleValueAt(node, now) == null
          && segment.makeWay(node, now) == null) {
        // Ending the step runs the eviction listener, which would send the load to the executor.
        return manner == Manner.ASYNC ? Need.PAUSE : null;
      }
    }
    count(segment, null, now);
    if (goal == Goal.PRESENT) {
      settled = true;
      return null;
    }
    return begin(segment, claim, node, manner, now);
  }

  /**
   * Returns false if the key has neither an answer nor a load, and true if it is to be looked at
   * again.
   */
  private boolean answer(
      Segment<K, V> segment,
      @Nullable Claim<K, V> claim,
      @Nullable Node<K, V> node,
      @Nullable Load<K, V> awaited,
      long now) {
    V present = runner.lifetimes.valueAt(node, now);
    Load<K, V> running = Load.of(claim);
    if (present == null && running != null && running.hasOutlivedEntry(now)) {
      if (goal == Goal.PRESENT) {
        return false; // It may never end, and only a caller with a loader takes its place.
      }
      // Readers go on waiting for a refresh that is sure to end. Their own load could fail, and
      // give them the very value that they were to wait out.
      if (!runner.hasTimeout() || Load.awaitedOf(claim) == null) {
        running.supersede(segment);
        return true;
      }
    }
    if (!passed && goal != Goal.PRESENT && pass(Load.awaitedOf(claim))) {
      return true;
    }
    // A refresh that it has waited for, and that left no value, was this caller's load.
    boolean adopts = awaited != null && !awaited.isBeaten();
    if (present == null && (adopts || running != null)) {
      count(segment, null, now);
      runner.stats.add(Counter.COALESCED, goal == Goal.PRESENT ? 0 : 1);
      follow(adopts ? requireNonNull(awaited) : requireNonNull(running), false, !adopts);
      return true;
    }
    Outages.Backoff backoff =
        present == null && goal != Goal.PRESENT ? Outages.backoffOf(claim, now) : null;
    if (present == null
        && backoff == null
        && (goal == Goal.PRESENT || !runner.lifetimes.isKnownAbsent(node, now))) {
      return false;
    }
    if (node != null) {
      node.touch();
    }
    count(segment, backoff == null ? node : null, now);
    settle(
        backoff == null ? present : runner.lifetimes.staleValueAt(node, now),
        backoff == null ? null : backoff.failure());
    return true;
  }

  /** Makes a load, and returns it if this thread is to run it. */
  private @Nullable Object begin(
      Segment<K, V> segment,
      @Nullable Claim<K, V> found,
      @Nullable Node<K, V> node,
      Manner manner,
      long now) {
    boolean locked = found != null && found.isLockedByOther();
    EvictionNotice<K, V> notice = found == null ? null : found.notice();
    if (manner == Manner.GATHERING ? locked || notice != null : loader == null) {
      return manner == Manner.GATHERING && locked
          ? Need.LOCK
          : notice != null ? notice : Need.BATCH;
    }
    // Under a load timeout it waits as an async caller does, for a load whose timer is running.
    if (manner != Manner.ASYNC && (notice != null || (locked && !runner.hasTimeout()))) {
      return notice != null ? notice : Need.LOCK;
    }
    Claim<K, V> claim = found != null ? found : segment.addClaim(hash, key, node);
    if (found == null && claim.isLocked()) {
      return null; // The node had a thin lock, so the call looks again.
    }
    Loader<K> own = manner == Manner.GATHERING ? null : loader;
    Load<K, V> load =
        new Load<>(runner, segment, claim, Load.Kind.LOAD, own, loader != null && loader.async());
    follow(load, true, true);
    return (manner == Manner.PATIENT || own == null || load.async) && load.start(now) ? load : null;
  }

  /** Joins a refresh that has not started yet, or adds one. */
  private void request(Segment<K, V> segment) {
    Claim<K, V> claim = segment.claim(hash, key);
    Load<K, V> load = Load.lastOf(claim);
    boolean shared = load != null && load.isRefresh() && load.isQueued();
    if (load == null || !shared) {
      load =
          new Load<>(
              runner, segment, claim, Load.Kind.REFRESH, loader, requireNonNull(loader).async());
    }
    load.request(true, readersWait ? RefreshMode.READERS_WAIT : RefreshMode.SERVE_CURRENT);
    follow(load, !shared, true);
    load.demand(segment);
    // A holder that waits for the follow-up must not be what holds up the load before it.
    load.first().demand(segment);
    segment.proceed(claim);
  }

  private boolean pass(@Nullable Load<K, V> load) {
    target = load;
    passing = load != null;
    passed |= passing;
    sequence = runner.invalidations.sequence();
    return passing;
  }

  private void follow(Load<K, V> load, boolean owns, boolean arrivesNow) {
    target = load;
    owner = owns;
    sequence = arrivesNow ? runner.invalidations.sequence() : sequence;
    load.addCaller(owns && goal == Goal.LEASE);
  }

  /**
   * Takes the outcome of the ended target, unless this caller may not have it and must look again.
   */
  private void conclude(Load<K, V> load) {
    if (!owner
        && (load.isTooOldFor(sequence) || (load.failedForItsRunner() && goal != Goal.REFRESH))) {
      target = null;
      // The key's next load may be a stored future that is made from this call's own.
      settled = goal == Goal.PRESENT;
    } else {
      settle(load.failure() != null && goal == Goal.REFRESH ? null : load.value(), load.failure());
    }
  }

  private void settle(@Nullable V result, @Nullable Throwable thrown) {
    if (result != null && thrown != null) {
      runner.stats.count(Counter.STALE_SERVED);
    }
    value = result;
    failure = result == null ? thrown : null;
    settled = true;
  }

  private void count(Segment<K, V> segment, @Nullable Node<K, V> found, long now) {
    if (!counted && goal != Goal.PRESENT) {
      counted = true;
      boolean hit = found != null;
      SizeAdvice advice = runner.stats.advice();
      if (advice != null) {
        advice.lookUp(hash, found, now, true);
      }
      runner.stats.count(hit ? Counter.HITS : Counter.MISSES);
      segment.defer(
          runner.stats.hasUserCounter() ? Deferred.of(() -> runner.stats.tellLookup(hit)) : null);
    }
  }

  /** Gives the call up, unless it is settled. Nothing of it stays with the load. */
  void leave() {
    Segment<K, V> segment = runner.store.lock(hash);
    try {
      if (waiter != null) {
        waiter.load.remove(waiter);
      }
      if (!settled && target != null && !passing) {
        target.removeCaller(segment, owner && goal == Goal.LEASE);
      }
      if (!settled) {
        settle(null, new CancellationException("The caller has left"));
      }
    } finally {
      runner.store.unlock(segment);
    }
  }

  /** Returns whether the load has retained the value for this call. */
  boolean hasLease() {
    return owner && target != null && target.isLeased();
  }

  @Nullable V value() {
    return value;
  }

  @Nullable Throwable failure() {
    return failure;
  }

  /**
   * Returns the failure for this caller's future. In an async cache, callbacks get it as they would
   * from the loader's own future: inside a {@link CompletionException}, unless that future had it
   * bare.
   */
  @Nullable Throwable failureForFuture() {
    Throwable thrown = failure;
    if (thrown == null || !runner.async || thrown instanceof CompletionException) {
      return thrown;
    }
    CompletableFuture<?> source = target == null ? null : target.source();
    boolean bare =
        source != null
            && source.isDone()
            && source.handle((result, own) -> own == thrown).getNow(false);
    return bare ? thrown : new CompletionException(thrown);
  }

  /** Returns the load that it waits for. Without the lock, that may be out of date. */
  @Nullable Load<K, V> target() {
    return target;
  }

  /** Returns the value of a settled call, or throws its failure. */
  @Nullable V result() {
    if (failure != null) {
      throw Failures.rethrow(failure);
    }
    return value;
  }
}
