package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.Lease;
import dev.latchkey.Policy;
import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.executors.Timers;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.outages.Outages;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.KeyedValues;
import dev.latchkey.internal.store.Reads;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.Wait;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Reads that may load, and refreshes. Each tries for a {@link #hit}. Whatever else may have to wait
 * makes a {@link Call}.
 */
public final class Loads<K, V> {
  /** Keys that a bulk call looks up by one reading of the clock: about a microsecond's worth. */
  private static final int KEYS_PER_READING = 32;

  private final LoadContext<K, V> context;
  private final Store<K, V> store;
  private final Reads<K, V> reads;
  private final ExpiryRules<K, V> lifetimes;
  private final EntryFactory<K, V> entries;
  private final Stats stats;

  private final RefreshMode defaultMode;

  /** What every read of a due entry refreshes it with; null unless {@code refreshOnEveryRead}. */
  private @Nullable Loader<K> everyRead;

  public Loads(
      Settings<K, V> settings,
      Store<K, V> store,
      Reads<K, V> reads,
      KeyLocks<K, V> locks,
      Components<K, V> components) {
    this.context = new LoadContext<>(settings, store, locks, components);
    this.store = store;
    this.reads = reads;
    lifetimes = components.lifetimes();
    entries = components.entries();
    stats = components.stats();

    defaultMode = settings.refreshMode;
  }

  public Optional<Duration> timeout() {
    return context.hasTimeout() ? Optional.of(Duration.ofNanos(context.timeout)) : Optional.empty();
  }

  /** Returns the executor for the loader that this thread is inside. */
  public Executor executor() {
    WaitGraph.Blocker work = WaitGraph.innermost();
    if (work instanceof Miss<?, ?> miss && miss.isOf(context)) {
      return miss.executor();
    }
    return context
        .dispatcher()
        .executorFor(work instanceof Job<?, ?> job && job.isOf(context) ? job : null);
  }

  /** Makes every read of a due entry refresh it with this loader. Part of building the cache. */
  public void refreshOnEveryRead(Loader<K> loader) {
    everyRead = loader;
    reads.onDue((node, key, now) -> refreshIfDue(node, key, loader, now));
  }

  public RefreshMode defaultMode() {
    return defaultMode;
  }

  /**
   * Returns the key's value, loading it if need be.
   *
   * @param own the cache's own loader; or null to use {@code function}, for which a hit needs none
   *     made
   * @param node what the caller's search found
   * @param now what the caller read from {@link ExpiryRules#now}
   */
  public @Nullable V get(
      int hash,
      K key,
      @Nullable Node<K, V> node,
      long now,
      Function<? super K, ?> function,
      @Nullable Loader<K> own,
      Wait wait) {
    if (node != null) {
      V value = hit(node, key, now, function, own, false);
      if (value != null) {
        return value;
      }
      if (!node.isGuarded() && lifetimes.isKnownAbsent(node, now)) {
        node.touch();
        stats.hit(node, now);
        return null;
      }
    }
    Deadline deadline = Deadline.start(wait);
    Miss<K, V> miss =
        deadline.isBounded() || (own != null && own.async()) ? null : claim(hash, key, false, now);
    Load<K, V> load = null;
    if (miss != null) {
      V value = miss.load(function);
      load = miss.handOver();
      if (load == null) {
        return value;
      }
    }
    ReadCall<K, V> call = call(hash, key, own != null ? own : Loader.of(function, false), load);
    call.await(deadline);
    return call.result();
  }

  /** Returns a miss that has claimed the key, if that is free. Most are. */
  private @Nullable Miss<K, V> claim(int hash, K key, boolean async, long now) {
    if (!context.allowsThinLoads()) {
      return null;
    }
    Miss<K, V> miss = new Miss<>(context, hash, key, async);
    return miss.tryClaim(startTime(now)) ? miss : null;
  }

  /** Returns the time at which a load starts, given what its lookup read. */
  private long startTime(long now) {
    return lifetimes.isTimed() ? now : context.now();
  }

  /** Returns the call of a read, which goes on from its own inflated miss if it had one. */
  private ReadCall<K, V> call(
      int hash, K key, @Nullable Loader<K> loader, @Nullable Load<K, V> own) {
    ReadCall<K, V> call = new ReadCall<>(context, hash, key, loader);
    if (own != null) {
      call.resume(own);
    }
    return call;
  }

  private @Nullable V hit(int hash, K key, Loader<K> loader, long now) {
    Node<K, V> node = store.find(hash, key);
    V value = reads.countedHit(node, now);
    return value != null || node == null
        ? value
        : hit(node, key, now, loader.function(), loader, false);
  }

  /**
   * Returns the node's value if the caller may have it at once, and starts its refresh if that is
   * due.
   */
  private @Nullable V hit(
      Node<K, V> node,
      K key,
      long now,
      Function<? super K, ?> function,
      @Nullable Loader<K> own,
      boolean async) { // Before the value, which a refresh stores before it lets its readers go.
    Claim<K, V> claim = node.isGuarded() ? store.findClaim(node.hash, key) : null;
    V value = Refresh.awaitedOf(claim) == null ? reads.use(node, key, now) : null;
    if (value == null) {
      return null;
    }
    if (lifetimes.isRefreshDue(node, now)) {
      if (Load.of(claim) == null) {
        Loader<K> given = own != null ? own.forRefresh() : Loader.of(function, async);
        refreshIfDue(node, key, requireNonNullElse(everyRead, given), now);
      }
      if (defaultMode == RefreshMode.READERS_WAIT) {
        return null; // It waits for the refresh, or finds whatever value there is by then.
      }
      // An executor that runs tasks on the caller's thread has finished the refresh already.
      value = requireNonNullElse(lifetimes.valueAt(node, now), value);
    }
    stats.hit(node, now);
    return value;
  }

  private void refreshIfDue(Node<K, V> node, K key, Loader<K> loader, long now) {
    Claim<K, V> claim = node.isGuarded() ? store.findClaim(node.hash, key) : null;
    if (Load.of(claim) == null
        && Outages.backoffOf(claim, now) == null
        && !context.invalidations.isScanning()) {
      refreshIfIdle(node.hash, key, loader, node, now);
    }
  }

  /** As {@link #get}, with a lease. A value that is closed before it can be leased is got again. */
  public Lease<V> lease(int hash, K key, Loader<K> loader, Deadline deadline) {
    while (true) {
      V value = hit(hash, key, loader, lifetimes.now());
      boolean retained = false;
      if (value == null) {
        Call<K, V> call =
            new ReadCall<>(context, hash, key, loader) {
              @Override
              boolean wantsLease() {
                return true;
              }
            };
        call.await(deadline);
        value = call.result();
        retained = call.hasLease();
      }
      if (value == null || retained || context.leases.tryRetain(value)) {
        return context.leases.lease(value);
      }
    }
  }

  /**
   * Returns the key's value without blocking.
   *
   * @param own the loader; or null to use {@code function}, which returns a future
   */
  public CompletableFuture<V> getAsync(
      int hash, K key, Function<? super K, ?> function, @Nullable Loader<K> own) {
    long now = lifetimes.now();
    Node<K, V> node = store.find(hash, key);
    V value = reads.countedHit(node, now);
    return value != null ? completedFuture(value) : getAsync(hash, key, node, now, function, own);
  }

  private CompletableFuture<V> getAsync(
      int hash,
      K key,
      @Nullable Node<K, V> node,
      long now,
      Function<? super K, ?> function,
      @Nullable Loader<K> own) {
    V value = node == null ? null : hit(node, key, now, function, own, true);
    if (value != null) {
      return completedFuture(value);
    }
    Miss<K, V> miss = own == null || own.async() ? claimQuietly(hash, key, now) : null;
    Load<K, V> load = null;
    if (miss != null) {
      value = miss.loadAsync(function);
      load = miss.handOver();
    } else if (context.async && (value = arrived(hash, key)) != null) {
      stats.hit();
    }
    return value != null && load == null
        ? completedFuture(value)
        : CallerFuture.of(
            call(hash, key, own != null ? own : Loader.of(function, true), load), stats);
  }

  private @Nullable Miss<K, V> claimQuietly(int hash, K key, long now) {
    try {
      return claim(hash, key, true, now);
    } catch (Throwable t) {
      return null; // The call meets the same fault, and puts it in the future.
    }
  }

  /**
   * As {@link Reads#arrived}, unless a refresh is to follow, which readers may have to wait for.
   */
  private @Nullable V arrived(int hash, K key) {
    Load<K, V> last = Load.lastOf(store.findClaim(hash, key));
    return last == null ? null : last.arrived();
  }

  /** Returns a loader of one key that calls a bulk loader. */
  public Loader<K> through(Loader<Set<K>> bulk) {
    return Loader.through(bulk, context.fills::pick);
  }

  /**
   * Returns the keys' values. {@code single} is for the refresh of a key that is due; and under a
   * load timeout for a locked key, whose timer must run while it waits.
   */
  public Map<K, V> getAll(
      List<K> keys, Loader<Set<K>> loader, Loader<K> single, Deadline deadline) {
    KeyedValues<K, V> result = entries.newResult(keys.size());
    List<Miss<K, V>> misses = new ArrayList<>(Math.min(keys.size(), KEYS_PER_READING));
    long now = lookUp(keys, single, result, misses);
    if (misses.isEmpty()) {
      return result.view();
    }
    if (context.allowsThinLoads()
        && !deadline.isBounded()
        && !loader.async()
        && misses.size() <= BulkLoad.STEP) {
      BulkMiss<K, V> bulk = new BulkMiss<>(context, misses);
      long start = startTime(now);
      if (bulk.tryClaim(start)) {
        misses = bulk.load(loader, result, start);
      }
    }
    if (!misses.isEmpty()) {
      List<ReadCall<K, V>> calls = calls(misses, context.hasTimeout() ? single : null);
      new BulkLoad<>(context, loader).await(calls, deadline);
      calls.forEach(call -> result.set(call.hash, call.key, call.value()));
    }
    return result.view();
  }

  /**
   * As {@link #getAll}, without blocking. {@code single} also loads a key that the batch cannot
   * take.
   */
  public CompletableFuture<Map<K, V>> getAllAsync(
      List<K> keys, Loader<Set<K>> loader, Loader<K> single) {
    KeyedValues<K, V> result = entries.newResult(keys.size());
    List<Miss<K, V>> misses = new ArrayList<>();
    lookUp(keys, single, result, misses);
    List<ReadCall<K, V>> calls = calls(misses, single);
    new BulkLoad<>(context, loader).start(calls);
    Map<K, CompletableFuture<V>> futures = entries.newMap();
    calls.forEach(call -> futures.put(call.key, CallerFuture.of(call, stats)));
    return new BulkFuture<K, V>().follow(entries, futures, result);
  }

  /** As {@link #getAllAsync}, with a load for each key, all at once. */
  public CompletableFuture<Map<K, V>> getEachAsync(List<K> keys, Loader<K> loader) {
    return each(keys, loader);
  }

  /** As {@link #getEachAsync}, blocking. */
  public Map<K, V> getEach(List<K> keys, Loader<K> loader, Deadline deadline) {
    return each(keys, loader).await(deadline);
  }

  private BulkFuture<K, V> each(List<K> keys, Loader<K> loader) {
    Map<K, CompletableFuture<V>> futures = entries.newMap();
    entries
        .newSet(keys)
        .forEach(
            key -> futures.put(key, getAsync(entries.hash(key), key, loader.function(), loader)));
    return new BulkFuture<K, V>().follow(entries, futures, entries.newResult(futures.size()));
  }

  /**
   * Puts each key in {@code result}, with its value if that is a hit, and adds a miss for each of
   * the rest, which has yet to claim its key. Returns the time that it last read.
   */
  private long lookUp(
      List<K> keys, Loader<K> single, KeyedValues<K, V> result, List<Miss<K, V>> misses) {
    long now = 0;
    for (int i = 0; i < keys.size(); i++) {
      now = i % KEYS_PER_READING == 0 || lifetimes.isExact() ? lifetimes.now() : now;
      K key = keys.get(i);
      int hash = entries.hash(key);
      int position = result.add(hash, key);
      if (position >= 0) {
        Node<K, V> node = store.find(hash, key);
        V value = reads.countedHit(node, now);
        if (value == null && node != null) {
          value = hit(node, key, now, single.function(), single, false);
          now =
              lifetimes.isRefreshDue(node, now) ? lifetimes.now() : now; // That may have been long.
        }
        result.set(position, value);
        if (value == null) {
          misses.add(new Miss<>(context, hash, key, false));
        }
      }
    }
    return now;
  }

  private List<ReadCall<K, V>> calls(List<Miss<K, V>> misses, @Nullable Loader<K> own) {
    List<ReadCall<K, V>> calls = new ArrayList<>(misses.size());
    for (Miss<K, V> miss : misses) {
      K key = miss.claimedKey();
      context.catchUp(miss.hash, key);
      calls.add(call(miss.hash, key, own, miss.handOver()));
    }
    return calls;
  }

  /** Returns the future of a load that starts after this call. */
  public CompletableFuture<V> refresh(int hash, K key, Loader<K> loader, RefreshMode mode) {
    return CallerFuture.of(new RefreshCall<>(context, hash, key, loader, mode), Stats.DISABLED);
  }

  /** As {@link #refresh}, for any number of keys. */
  public CompletableFuture<Map<K, V>> refreshAll(List<K> keys, Loader<K> loader) {
    RefreshBatches<K, V> batches = context.batches;
    int batch = batches == null ? 1 : batches.largest;
    // Whole batches. Two rounds leave half of the queue for other refreshes.
    int round = Math.max(1, context.backlog / 4 / batch) * batch;
    return new RefreshAll<>(
            entries,
            List.copyOf(entries.newSet(keys)),
            round,
            key -> refresh(entries.hash(key), key, loader, defaultMode),
            batches == null ? () -> {} : () -> batches.flush(null))
        .proceed();
  }

  /** Starts a refresh and returns true, unless the key is busy or the queue is full. */
  public boolean refreshIfIdle(int hash, K key, Loader<K> loader) {
    return refreshIfIdle(hash, key, loader, null, 0);
  }

  /** As above, provided that {@code due}, if given, is still the key's entry and still due. */
  private boolean refreshIfIdle(
      int hash, K key, Loader<K> loader, @Nullable Node<K, V> due, long now) {
    if (context.dispatcher().isFull()) {
      return false;
    }
    store.checkStack();
    WaitGraph.checkStack();
    long time = due == null ? lifetimes.now() : now;
    Segment<K, V> segment = store.lock(hash);
    try {
      Load<K, V> running = Load.of(segment.findClaim(hash, key));
      if (running != null) {
        running.giveUpIfOutlived(segment, time);
      }
      Claim<K, V> claim = segment.claim(hash, key);
      // A timed refresh can wait for the next read, where a hit must not wait for a key lock.
      if (claim.load() != null
          || (due != null
              && (claim.entry() != due
                  || !lifetimes.isRefreshDue(due, now)
                  || claim.isLockedByOther()
                  || Outages.backoffOf(claim, now) != null))) {
        segment.dropIfIdle(claim);
        return false;
      }
      Refresh<K, V> refresh = new Refresh<>(context, segment, claim, key, loader);
      if (due != null) {
        refresh.revokePermit(); // A hit must not change the value under its thread's lock.
      }
      refresh.request(segment, due == null, true, defaultMode);
      return true;
    } finally {
      store.unlock(segment);
    }
  }

  /** Waits for the key lock, load and follow-up that are under way on the key now. */
  public void awaitQuiet(int hash, K key, Deadline deadline) {
    store.checkStack();
    Claim<K, V> claim = store.findClaimOrLock(hash, key);
    if (claim != null) {
      context.locks.awaitRelease(claim, deadline);
      new LatestCall<>(context, hash, key).await(deadline);
    }
  }

  public Policy.Fill<V> beginFill(K key) {
    Layer<K, V> layer = context.layer;
    Fills<K, V>.Fill fill = context.fills.beginFill(key);
    return layer == null ? fill : layer.fill(key, fill);
  }

  /** Puts a layer between the loads and their loaders, or with null takes it away. */
  public void setLayer(@Nullable Layer<K, V> layer) {
    context.layer = layer;
  }

  /** In an async cache, stores the value of the key's stored future if that is done. */
  public void catchUp(int hash, K key) {
    if (context.async && Load.of(store.findClaim(hash, key)) instanceof StoredLoad<K, V> stored) {
      stored.catchUpForWrite();
    }
  }

  public boolean hasLayer() {
    return context.layer != null;
  }

  public boolean holdsFutures() {
    return context.async;
  }

  public Timers timers() {
    return context.timers();
  }

  /** Forgets the failures that are old enough. */
  public void cleanUp() {
    context.outages.trim(context.now());
  }

  public StoredFutures<K, V> futures() {
    return new StoredFutures<>(context);
  }
}
