package dev.latchkey.internal.loading;

import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.outages.Outages;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.EvictionNotice;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.tasks.Deferred;
import org.jspecify.annotations.Nullable;

/** A call that wants the key's value, and loads it if need be. */
class ReadCall<K, V> extends Call<K, V> {
  /** Null for a key that only a batch may load. */
  private final @Nullable Loader<K> loader;

  /** Set while it is being gathered. */
  private @Nullable BulkLoad<K, V> bulk;

  /**
   * It waits only for a refresh that it finds at first. Later ones could starve it, or be queued
   * behind a stored future that is made from its own.
   */
  private boolean hasLooked;

  private boolean counted;

  ReadCall(LoadContext<K, V> context, int hash, K key, @Nullable Loader<K> loader) {
    super(context, hash, key);
    this.loader = loader;
  }

  /** Says that its lookup is in the statistics already. */
  final ReadCall<K, V> counted() {
    counted = true;
    return this;
  }

  @Override
  final void resume(Load<K, V> load) {
    super.resume(load);
    counted = true;
    hasLooked = true;
  }

  /** Takes a step in which a new load goes into the bulk call's batch. */
  final Step gather(Segment<K, V> segment, BulkLoad<K, V> into, long now) {
    bulk = into;
    try {
      return step(segment, Mode.GATHERING, now);
    } finally {
      bulk = null;
    }
  }

  @Override
  final @Nullable Step look(
      Segment<K, V> segment, @Nullable Load<K, V> before, Mode mode, long now) {
    Claim<K, V> claim = segment.findClaim(hash, key);
    Node<K, V> node = claim != null ? claim.entry() : segment.find(hash, key);
    V present = context.lifetimes.valueAt(node, now);
    Load<K, V> running = Load.of(claim);
    if (present == null && running != null && running.hasOutlivedEntry(now)) {
      running.giveUp(segment);
      return null;
    }
    Load<K, V> refresh = hasLooked ? null : Refresh.awaitedOf(claim);
    hasLooked = true;
    if (refresh != null) {
      follow(segment, refresh, Role.BYSTANDER, true);
      return null;
    }
    if (present == null && before != null && wasOwnLoad(before)) {
      return join(segment, before, false, now);
    }
    if (present == null && running != null) {
      return running instanceof StoredLoad && mayBeAwaitedByNewFuture(before)
          ? begin(segment, running.claim, Load.Fate.OVERWRITTEN_BY_FUTURE, mode, now)
          : join(segment, running, true, now);
    }
    boolean known = present != null || context.lifetimes.isKnownAbsent(node, now);
    Outages.Backoff backoff = known ? null : Outages.backoffOf(claim, now);
    if (backoff != null) {
      answer(segment, node, false, now);
      settle(context.lifetimes.staleValueAt(node, now), backoff.failure());
      return null;
    }
    if (known) {
      answer(segment, node, true, now);
      settle(present, null);
      return null;
    }
    if (node != null
        && context.lifetimes.staleValueAt(node, now) == null
        && segment.expireForListener(node, now) == null) {
      // Ending the step runs the eviction listener, which would send the load to the executor.
      return mode == Mode.ASYNC ? Step.Signal.PAUSE : null;
    }
    count(segment, null, now);
    Step obstacle = obstacle(claim, mode);
    if (obstacle != null) {
      return obstacle;
    }
    Claim<K, V> taken = claim != null ? claim : segment.addClaim(hash, key, node);
    // A claim that is locked as soon as it is made had a thin lock, so the call looks again.
    return claim == null && taken.isLocked() ? null : begin(segment, taken, null, mode, now);
  }

  /** Like a value, a remembered absence outlasts a refresh that fails. */
  @Override
  boolean conclude(Load<K, V> load) {
    if (load.isRefresh()
        && load.failure() != null
        && load.fate() == null
        && context.lifetimes.isKnownAbsent(load.claim.entry(), load.time)) {
      settle(null, null);
      return true;
    }
    return super.conclude(load);
  }

  /** A refresh that it has waited for, and that left no value, was this caller's load. */
  private boolean wasOwnLoad(Load<K, V> before) {
    return isBystander()
        && (before.fate() == null || before.fate() == Load.Fate.OVERWRITTEN_BY_FUTURE);
  }

  private @Nullable Step join(
      Segment<K, V> segment, Load<K, V> load, boolean arrivesNow, long now) {
    count(segment, null, now);
    context.stats.count(Counter.COALESCED);
    follow(segment, load, Role.JOINER, arrivesNow);
    return null;
  }

  /** Returns what must be done before this call can make a load, if anything. */
  private @Nullable Step obstacle(@Nullable Claim<K, V> claim, Mode mode) {
    EvictionNotice<K, V> notice = claim == null ? null : claim.notice();
    boolean locked = claim != null && claim.isLockedByOther();
    if (mode == Mode.ASYNC) {
      return null; // Its load waits instead.
    }
    if (locked && mode == Mode.GATHERING && !context.hasTimeout()) {
      return Step.Signal.LOCK;
    }
    if (notice != null) {
      return new Step.Hear(notice);
    }
    if (mode != Mode.GATHERING && loader == null) {
      return Step.Signal.BATCH;
    }
    // Under a load timeout it waits as an async caller does, for a load whose timer is running.
    return locked && !context.hasTimeout() ? Step.Signal.LOCK : null;
  }

  /**
   * Makes a load. One that has a fate from the start is for this call alone, and stores nothing.
   */
  private @Nullable Step begin(
      Segment<K, V> segment, Claim<K, V> claim, Load.@Nullable Fate fate, Mode mode, long now) {
    BulkLoad<K, V> batch = claim.isLockedByOther() ? null : bulk;
    Load<K, V> load = new Load<>(context, claim, key, batch != null ? null : loader, fate);
    load.open(segment, batch == null ? null : batch.timeout());
    follow(segment, load, Role.OWNER, true);
    if (fate == null) {
      claim.attach(load);
    }
    if (batch != null) {
      load.start(segment, now);
      batch.add(segment, load);
    } else if (runsHere(load, mode) && load.start(segment, now)) {
      return run(segment, load, false);
    } else if (!load.isHeldUp()) {
      load.schedule(segment, true);
    }
    return null;
  }

  /** A continuation is on another caller's thread, with its interrupt and its thread-locals. */
  private boolean runsHere(Load<K, V> load, Mode mode) {
    return mode == Mode.UNBOUNDED
        || (load.loader().async() && !(mode == Mode.ASYNC && hasWaited()));
  }

  private void answer(Segment<K, V> segment, @Nullable Node<K, V> node, boolean hit, long now) {
    if (node != null) {
      node.touch();
    }
    count(segment, hit ? node : null, now);
  }

  private void count(Segment<K, V> segment, @Nullable Node<K, V> found, long now) {
    if (!counted) {
      counted = true;
      Stats stats = context.stats;
      boolean hit = found != null;
      SizeAdvice advice = stats.advice();
      if (advice != null) {
        advice.lookUp(hash, found, now, true);
      }
      stats.count(hit ? Counter.HITS : Counter.MISSES);
      segment.defer(stats.hasUserCounter() ? Deferred.of(() -> stats.tellLookup(hit)) : null);
    }
  }
}
