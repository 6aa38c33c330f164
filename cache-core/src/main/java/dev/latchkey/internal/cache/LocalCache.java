package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import dev.latchkey.CacheStats;
import dev.latchkey.Policy;
import dev.latchkey.RefreshMode;
import dev.latchkey.Snapshot;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.loading.BulkLoad;
import dev.latchkey.internal.loading.Loads;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Front;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.writing.Replacements;
import dev.latchkey.internal.writing.Tags;
import dev.latchkey.internal.writing.Updates;
import dev.latchkey.internal.writing.Writes;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The cache: checks arguments, serves plain hits, and hands the rest to its mechanism. */
public class LocalCache<K, V> extends Front<K, V> implements Cache<K, V> {
  /** Public for the tests' invariant checks. */
  public final Store<K, V> store;

  final Loads<K, V> loads;
  final Writes<K, V> writes;
  final Updates<K, V> updates;
  private final KeyLocks<K, V> locks;
  final Replacements<K, V> replacements;
  final Tags<K, V> tags;

  /** Whether a hit by a call with a loader may have to start a refresh. */
  private final boolean refreshesByTime;

  /** The count of hits, if there are statistics. */
  private final @Nullable LongAdder hits;

  /** Made on first use. A race makes two, which is harmless: their fields are final. */
  private @Nullable ConcurrentMap<K, V> map;

  @SuppressWarnings("this-escape") // The store uses only the front, which is complete by then.
  public LocalCache(Settings<K, V> settings) {
    super(Lifetimes.isTimed(settings) ? settings.ticker : null);
    store = new Store<>(settings, this);
    locks = new KeyLocks<>(store);
    loads = new Loads<>(settings, store, locks);
    writes = new Writes<>(store, locks);
    updates = new Updates<>(store, locks, writes);
    replacements = new Replacements<>(store, locks);
    tags = new Tags<>(store, locks, writes);
    refreshesByTime = settings.refreshAfterWrite != Settings.UNSET;
    hits = store.stats.adder(Counter.HITS);
  }

  @Override
  public final @Nullable V getIfPresent(K key) {
    V value = read(key);
    if (hits != null) {
      if (value != null) {
        hits.increment();
      } else {
        store.stats.count(Counter.MISSES);
      }
    }
    return value;
  }

  /** Returns the key's value, as a use of it that the statistics do not see. */
  final @Nullable V read(Object key) {
    int hash = Hashing.of(key);
    V value = quickHit(hash, key);
    return value != null ? value : store.reader.read(hash, key);
  }

  @Override
  public final Map<K, V> getAllPresent(Iterable<? extends K> keys) {
    return collect(keys, this::getIfPresent);
  }

  /** Returns what {@code lookup} gives for each distinct key, in order, leaving out nulls. */
  final <T> Map<K, T> collect(Iterable<? extends K> keys, Function<K, @Nullable T> lookup) {
    Map<K, T> found = new LinkedHashMap<>();
    for (K key : new LinkedHashSet<>(Arguments.<K>keys(keys))) {
      T value = lookup.apply(key);
      if (value != null) {
        found.put(key, value);
      }
    }
    return Collections.unmodifiableMap(found);
  }

  @Override
  public final @Nullable V getLatest(K key, Wait wait) {
    loads.awaitQuiet(Hashing.of(key), key, start(wait));
    return getIfPresent(key);
  }

  @Override
  public final @Nullable V get(
      K key, Function<? super K, ? extends @Nullable V> loader, Wait wait) {
    return get(key, requireNonNull(loader, "loader"), loader, requireNonNull(wait, "wait"));
  }

  final @Nullable V get(
      K key,
      Function<? super K, ? extends @Nullable V> loader,
      Function<? super K, ?> reloader,
      Wait wait) {
    int hash = Hashing.of(key);
    // Gates before the value, which a refresh stores before it opens its gate.
    V value = refreshesByTime || hasGates() ? null : quickHit(hash, key);
    if (value == null) {
      value = loads.hit(hash, key, reloader, false);
    } else if (hits != null) {
      hits.increment();
    }
    return value != null ? value : loads.load(hash, key, loader, start(wait));
  }

  @Override
  public final Map<K, V> getAll(
      Iterable<? extends K> keys,
      Function<? super Set<K>, ? extends Map<? extends K, ? extends V>> loader,
      Wait wait) {
    requireNonNull(loader, "loader");
    Function<K, @Nullable V> reloader =
        key -> requireNonNull(loader.apply(Set.of(key)), "the bulk loader returned null").get(key);
    return new BulkLoad<>(loads, loader, start(wait)).get(Arguments.keys(keys), reloader);
  }

  @Override
  public final CompletableFuture<V> getAsync(
      K key, Function<? super K, ? extends CompletableFuture<? extends V>> loader) {
    return loads.getAsync(Hashing.of(key), key, requireNonNull(loader, "loader"), loader, true);
  }

  @Override
  public final CompletableFuture<V> refresh(
      K key, Function<? super K, ? extends @Nullable V> loader) {
    return refresh(key, loader, loads.refreshes.defaultMode());
  }

  @Override
  public final CompletableFuture<V> refresh(
      K key, Function<? super K, ? extends @Nullable V> loader, RefreshMode mode) {
    return loads.refreshes.refresh(
        Hashing.of(key), key, requireNonNull(loader, "loader"), requireNonNull(mode, "mode"));
  }

  @Override
  public final boolean refreshIfIdle(K key, Function<? super K, ? extends @Nullable V> loader) {
    return loads.refreshes.refreshIfIdle(Hashing.of(key), key, requireNonNull(loader, "loader"));
  }

  @Override
  public final void put(K key, V value, Wait wait) {
    writes.put(Hashing.of(key), key, requireNonNull(value, "value"), start(wait));
  }

  @Override
  public final void putAll(Map<? extends K, ? extends V> entries, Wait wait) {
    Deadline deadline = start(wait);
    Arguments.<K, V>entries(entries)
        .forEach((key, value) -> writes.put(Hashing.of(key), key, value, deadline));
  }

  @Override
  public final void invalidate(K key, Wait wait) {
    invalidate(key, start(wait));
  }

  @Override
  public final void invalidateAll(Iterable<? extends K> keys, Wait wait) {
    Deadline deadline = start(wait);
    Arguments.<K>keys(keys).forEach(key -> invalidate(key, deadline));
  }

  private void invalidate(K key, Deadline deadline) {
    writes.invalidate(Hashing.of(key), key, deadline);
  }

  @Override
  public final void invalidateAll() {
    replacements.clear();
  }

  @Override
  public final void invalidateTag(String tag, Wait wait) {
    tags.invalidate(requireNonNull(tag, "tag"), start(wait));
  }

  @Override
  public final Guard lock(K key, Wait wait) {
    return locks.lock(Hashing.of(key), key, start(wait));
  }

  @Override
  public final Guard lockAll(Collection<? extends K> keys, Wait wait) {
    return locks.lockAll(Arguments.keys(keys), start(wait));
  }

  @Override
  public final void update(
      Collection<? extends K> keys, Consumer<? super Map<K, V>> change, Wait wait) {
    updates.update(Arguments.keys(keys), requireNonNull(change, "change"), start(wait));
  }

  @Override
  public final void replaceAll(Map<? extends K, ? extends V> entries, Wait wait) {
    replacements.replace(Arguments.entries(entries), start(wait));
  }

  @Override
  public final Snapshot<K, V> snapshot() {
    return SnapshotView.of(store);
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
    return store.size();
  }

  @Override
  public final CacheStats stats() {
    return store.stats.read();
  }

  @Override
  public final void cleanUp() {
    store.cleanUp();
  }

  @Override
  public final Policy<K, V> policy() {
    return new LocalPolicy<>(this);
  }

  static Deadline start(Wait wait) {
    return Deadline.start(requireNonNull(wait, "wait"));
  }
}
