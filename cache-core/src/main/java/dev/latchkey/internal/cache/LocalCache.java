package dev.latchkey.internal.cache;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import dev.latchkey.CacheStats;
import dev.latchkey.Lease;
import dev.latchkey.Policy;
import dev.latchkey.RefreshMode;
import dev.latchkey.SharedLevel;
import dev.latchkey.Snapshot;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.advice.SizeAdvice;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.expiry.ExpiryRules;
import dev.latchkey.internal.loading.Loader;
import dev.latchkey.internal.loading.Loads;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.shared.SharedLoads;
import dev.latchkey.internal.shared.ValueLifetimes;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.internal.store.Components;
import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.store.Reads;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.writing.Computes;
import dev.latchkey.internal.writing.Invalidator;
import dev.latchkey.internal.writing.Replacements;
import dev.latchkey.internal.writing.Updates;
import dev.latchkey.internal.writing.Writes;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The cache: checks arguments, serves plain hits, and hands the rest to its mechanism. */
public class LocalCache<K, V> implements Cache<K, V> {
  /** Public for the tests' invariant checks. */
  public final Store<K, V> store;

  final EntryFactory<K, V> entries;
  final ExpiryRules<K, V> lifetimes;
  final Stats stats;
  final Reads<K, V> reads;
  final Loads<K, V> loads;
  final Writes<K, V> writes;
  final Computes<K, V> computes;
  final Updates<K, V> updates;
  final Invalidator<K, V> invalidator;
  final Replacements<K, V> replacements;
  final Components<K, V> components;
  private final KeyLocks<K, V> locks;

  /**
   * Whether a read involves no clock, reference or counter. Asking about each in turn would make
   * such a hit a quarter slower.
   */
  private final boolean bare;

  /** Made on first use. A race makes two, which is harmless: their fields are final. */
  private @Nullable ConcurrentMap<K, V> map;

  /** Made when the cache is first shared and then kept, since it holds the values' timers. */
  private @Nullable ValueLifetimes<K, V> sharedValues;

  public LocalCache(Settings<K, V> settings) {
    components = Components.of(settings);
    entries = components.entries();
    lifetimes = components.lifetimes();
    stats = components.stats();
    bare =
        !lifetimes.isTimed()
            && !entries.isCollectable()
            && !stats.isEnabled()
            && stats.advice() == null
            && !settings.async;
    store = new Store<>(settings, components);
    reads = new Reads<>(store, components, settings.async);
    locks = new KeyLocks<>(store, components);
    loads = new Loads<>(settings, store, reads, locks, components);
    writes = new Writes<>(store, locks, components);
    computes = new Computes<>(store, locks, components);
    updates = new Updates<>(store, locks, components);
    invalidator = new Invalidator<>(store, locks, components);
    replacements = new Replacements<>(store, locks, components);
  }

  @Override
  public final @Nullable V getIfPresent(K key) {
    if (!bare) {
      return lookUp(entries.hash(key), key);
    }
    int hash = Hashing.of(key);
    return reads.bareHit(hash, store.find(hash, key));
  }

  /** Returns the key's current value, and counts a hit or a miss. */
  final @Nullable V lookUp(int hash, K key) {
    V value = reads.get(hash, key);
    countLookUp(hash, key, value != null);
    return value;
  }

  /** Counts a lookup by a caller that has no loader. */
  final void countLookUp(int hash, K key, boolean found) {
    if (found) {
      stats.hit();
    } else {
      stats.miss();
    }
    SizeAdvice advice = stats.advice();
    if (advice != null && advice.isSampled(hash)) {
      advice.lookUp(hash, found ? store.find(hash, key) : null, lifetimes.now(), false);
    }
  }

  @Override
  public final Map<K, V> getAllPresent(Iterable<? extends K> keys) {
    return collect(keys, this::getIfPresent);
  }

  /** Returns what {@code lookup} gives for each distinct key, in order, leaving out nulls. */
  final <T> Map<K, T> collect(Iterable<? extends K> keys, Function<K, @Nullable T> lookup) {
    Map<K, T> found = entries.newMap();
    for (K key : entries.newSet(Arguments.<K>keys(keys))) {
      T value = lookup.apply(key);
      if (value != null) {
        found.put(key, value);
      }
    }
    return Collections.unmodifiableMap(found);
  }

  @Override
  public final @Nullable V getLatest(K key, Wait wait) {
    loads.awaitQuiet(entries.hash(key), key, Deadline.start(wait));
    return getIfPresent(key);
  }

  @Override
  public final @Nullable V get(
      K key, Function<? super K, ? extends @Nullable V> loader, Wait wait) {
    return get(key, requireNonNull(loader, "loader"), null, requireNonNull(wait, "wait"));
  }

  /** Loads by the cache's {@code own} loader if it has one, and else by the function. */
  final @Nullable V get(
      K key, Function<? super K, ?> function, @Nullable Loader<K> own, Wait wait) {
    int hash = entries.hash(key);
    // Reading the clock waits for all earlier memory reads. In the middle of the lookup, it lets
    // the second half overlap with whatever the caller does next.
    long now = lifetimes.now();
    Node<K, V> node = store.find(hash, key);
    V value = reads.countedHit(node, now);
    return value != null ? value : loads.get(hash, key, node, now, function, own, wait);
  }

  @Override
  public final Lease<V> lease(K key, Function<? super K, ? extends @Nullable V> loader, Wait wait) {
    return loads.lease(entries.hash(key), key, blocking(loader), Deadline.start(wait));
  }

  @Override
  public final Map<K, V> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends V>> loader,
      Wait wait) {
    Loader<Set<K>> bulk = Loader.of(requireNonNull(loader, "loader"), false);
    return loads.getAll(Arguments.keys(keys), bulk, loads.through(bulk), Deadline.start(wait));
  }

  @Override
  public final CompletableFuture<V> getAsync(
      K key, Function<? super K, ? extends CompletableFuture<? extends V>> loader) {
    return loads.getAsync(entries.hash(key), key, requireNonNull(loader, "loader"), null);
  }

  final CompletableFuture<V> getAsync(K key, Loader<K> loader) {
    return loads.getAsync(entries.hash(key), key, loader.function(), loader);
  }

  @Override
  public final CompletableFuture<V> refresh(
      K key, Function<? super K, ? extends @Nullable V> loader) {
    return refresh(key, loader, loads.defaultMode());
  }

  @Override
  public final CompletableFuture<V> refresh(
      K key, Function<? super K, ? extends @Nullable V> loader, RefreshMode mode) {
    return loads.refresh(entries.hash(key), key, blocking(loader), requireNonNull(mode, "mode"));
  }

  @Override
  public final boolean refreshIfIdle(K key, Function<? super K, ? extends @Nullable V> loader) {
    return loads.refreshIfIdle(entries.hash(key), key, blocking(loader));
  }

  private Loader<K> blocking(Function<? super K, ?> loader) {
    return Loader.of(requireNonNull(loader, "loader"), false);
  }

  @Override
  public final void put(K key, V value, Wait wait) {
    requireNonNull(value, "value");
    Deadline deadline = Deadline.start(wait);
    writes.put(entries.hash(key), key, value, Writes.Expect.ANYTHING, UNSET, deadline);
  }

  /** Returns the hash for a write that depends on the key's value, a stored future's included. */
  final int hashForWrite(K key) {
    int hash = entries.hash(key);
    loads.catchUp(hash, key);
    return hash;
  }

  /** As {@link #hashForWrite}, for several keys. */
  private List<K> forWrite(Collection<? extends K> keys) {
    List<K> all = Arguments.keys(keys);
    if (loads.holdsFutures()) {
      all.forEach(this::hashForWrite);
    }
    return all;
  }

  @Override
  public final void putAll(Map<? extends K, ? extends V> all, Wait wait) {
    writes.putAll(Arguments.entries(all), Deadline.start(wait));
  }

  @Override
  public final void invalidate(K key, Wait wait) {
    writes.remove(entries.hash(key), key, Writes.Expect.ANYTHING, Deadline.start(wait));
  }

  @Override
  public final void invalidateAll(Iterable<? extends K> keys, Wait wait) {
    Deadline deadline = Deadline.start(wait);
    invalidator.invalidate(
        Arguments.<K>keys(keys).stream().map(key -> invalidator.target(key, null)).toList(),
        deadline);
  }

  @Override
  public final void invalidateAll() {
    replacements.clear();
  }

  @Override
  public final void invalidateTag(String tag, Wait wait) {
    invalidator.invalidateTag(requireNonNull(tag, "tag"), Deadline.start(wait));
  }

  @Override
  public final Guard lock(K key, Wait wait) {
    return locks.lock(hashForWrite(key), key, Deadline.start(wait));
  }

  @Override
  public final Guard lockAll(Collection<? extends K> keys, Wait wait) {
    return locks.lockAll(forWrite(keys), Deadline.start(wait));
  }

  @Override
  public final void update(
      Collection<? extends K> keys, Consumer<? super Map<K, V>> change, Wait wait) {
    updates.update(forWrite(keys), requireNonNull(change, "change"), Deadline.start(wait));
  }

  @Override
  public final void replaceAll(Map<? extends K, ? extends V> all, Wait wait) {
    replacements.replace(Arguments.entries(all), Deadline.start(wait));
  }

  @Override
  public final Snapshot<K, V> snapshot() {
    return SnapshotView.of(store, components);
  }

  @Override
  public final ConcurrentMap<K, V> asMap() {
    ConcurrentMap<K, V> view = map;
    if (view == null) {
      view = new MapView<>(this);
      map = view;
    }
    return view;
  }

  @Override
  public final long estimatedSize() {
    return store.contents().size();
  }

  @Override
  public final CacheStats stats() {
    return stats.read();
  }

  @Override
  public final void cleanUp() {
    store.cleanUp();
    loads.cleanUp();
    components.removals().awaitCloser();
  }

  /** Makes loads ask the level first, and returns what ends that. The cache's link must be open. */
  final Runnable share(SharedLevel<K, V> level) {
    if (sharedValues == null) {
      sharedValues = new ValueLifetimes<>(store, reads, components, loads.timers());
    }
    components.broadcast().trackReports();
    loads.setLayer(new SharedLoads<>(store, components, sharedValues, level, loads.timers()));
    return () -> loads.setLayer(null);
  }

  @Override
  public final Policy<K, V> policy() {
    return new LocalPolicy<>(this);
  }
}
