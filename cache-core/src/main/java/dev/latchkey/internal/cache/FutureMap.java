package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.stream.Collectors.toSet;

import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Futures;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.loading.Loader;
import dev.latchkey.internal.loading.StoredFutures;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.lock.Guard;
import java.util.AbstractMap;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiFunction;
import java.util.function.BiPredicate;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A cache as a map of futures: a finished one for each value, and an unfinished one for each key
 * that has a load and no value. Whatever depends on the present future holds the key's lock, which
 * also keeps that load from storing its result meanwhile.
 */
final class FutureMap<K, V> extends AbstractMap<K, CompletableFuture<V>>
    implements ConcurrentMap<K, CompletableFuture<V>> {
  private final LocalCache<K, V> cache;
  private final StoredFutures<K, V> futures;

  FutureMap(LocalCache<K, V> cache) {
    this.cache = cache;
    this.futures = cache.loads.futures();
  }

  @Override
  public int size() {
    long loading = futures.keys().stream().filter(key -> cache.reads.peek(key) == null).count();
    return (int) Math.min(cache.asMap().size() + loading, Integer.MAX_VALUE);
  }

  @Override
  public boolean isEmpty() {
    return futures.keys().isEmpty() && cache.asMap().isEmpty();
  }

  @Override
  public boolean containsKey(Object key) {
    return cache.reads.peek(key) != null || futures.contains(hash(key), asKey(key));
  }

  @Override
  public boolean containsValue(Object future) {
    requireNonNull(future, "value");
    return keys().anyMatch(key -> matches(key, future));
  }

  @Override
  public @Nullable CompletableFuture<V> get(Object key) {
    return futureOf(asKey(key), cache.reads.get(hash(key), asKey(key)));
  }

  /** As {@link #get}, and counts a hit or a miss. */
  @Nullable CompletableFuture<V> lookUp(K key) {
    int hash = hash(key);
    V value = cache.reads.get(hash, key);
    CompletableFuture<V> future = value != null ? completedFuture(value) : futures.get(hash, key);
    cache.countLookUp(hash, key, future != null);
    return future;
  }

  /** As {@link #get}, without counting as use of a value. */
  @Nullable CompletableFuture<V> peek(K key) {
    return futureOf(key, cache.reads.peek(key));
  }

  private @Nullable CompletableFuture<V> futureOf(K key, @Nullable V value) {
    return value != null ? new Done<>(value) : futures.get(hash(key), key);
  }

  boolean matches(Object key, @Nullable Object other) {
    int hash = hash(key);
    return other instanceof CompletableFuture<?> future
        && futures.matches(hash, asKey(key), future);
  }

  /** As {@link #put}, without making a future of what was there. */
  void store(K key, CompletableFuture<? extends V> future) {
    if (!storeIfDone(key, future)) {
      try (StoredFutures<K, V>.Write write = futures.beginWrite(hash(key), key)) {
        if (!storeIfDone(key, future) && !matches(key, future)) {
          write.store(future, true);
        }
      }
    }
  }

  private boolean storeIfDone(K key, CompletableFuture<? extends V> future) {
    if (!future.isDone()) {
      return false;
    }
    V value = Futures.valueNow(future);
    if (value != null) {
      cache.put(key, value);
    } else {
      cache.invalidate(key);
    }
    return true;
  }

  @Override
  public @Nullable CompletableFuture<V> put(K key, CompletableFuture<V> future) {
    requireNonNull(future, "value");
    return change(key, old -> future).before;
  }

  @Override
  public void putAll(Map<? extends K, ? extends CompletableFuture<V>> all) {
    Map<K, CompletableFuture<V>> given = Arguments.entries(all);
    List<@Nullable V> values = given.values().stream().<@Nullable V>map(Futures::valueNow).toList();
    // A value may be moving from one of the keys to another.
    try (var held = cache.components.removals().leases.hold(values)) {
      given.forEach(this::store);
    }
  }

  @Override
  public @Nullable CompletableFuture<V> putIfAbsent(K key, CompletableFuture<V> future) {
    requireNonNull(future, "value");
    CompletableFuture<V> present = get(key);
    if (present != null) {
      return present;
    }
    try (StoredFutures<K, V>.Write write = futures.beginWrite(hash(key), key)) {
      present = peek(key);
      if (present == null) {
        V value = Futures.valueNow(future);
        if (value != null) {
          cache.put(key, value);
        } else {
          write.store(future, true);
        }
      }
      return present;
    }
  }

  @Override
  public @Nullable CompletableFuture<V> computeIfAbsent(
      K key, Function<? super K, ? extends @Nullable CompletableFuture<V>> function) {
    requireNonNull(function, "function");
    int hash = hash(key);
    V value = cache.reads.get(hash, key);
    boolean found = value != null || futures.contains(hash, key);
    cache.countLookUp(hash, key, found);
    if (value != null) {
      return completedFuture(value);
    }
    if (!found) {
      try (StoredFutures<K, V>.Write write = futures.beginWrite(hash, key)) {
        if (!containsKey(key)) {
          CompletableFuture<V> made = function.apply(key);
          if (made != null) {
            write.store(made, false); // It is a load in all but name, so the link is not told.
          }
          return made;
        }
      }
    }
    // The load may turn out to have been beaten, and the function is then needed after all.
    return futures.join(
        hash,
        key,
        Loader.of(same -> requireNonNullElse(function.apply(same), completedFuture(null)), true));
  }

  @Override
  public @Nullable CompletableFuture<V> remove(Object key) {
    return change(asKey(key), old -> null).before;
  }

  /** As {@link #remove(Object)}, without making a future of what was there. */
  void discard(K key) {
    cache.invalidate(key);
  }

  @Override
  public boolean remove(Object key, @Nullable Object future) {
    try (Guard lock = cache.lock(asKey(key))) {
      boolean matches = matches(key, future);
      if (matches || isStale(key, future)) {
        cache.invalidate(asKey(key));
      }
      return matches;
    }
  }

  /** Returns whether the future holds an expired value of the key that could yet be served. */
  boolean isStale(Object key, @Nullable Object other) {
    V stale = staleValue(key);
    return stale != null
        && other instanceof CompletableFuture<?> future
        && Futures.valueNow(future) == stale;
  }

  private @Nullable V staleValue(Object key) {
    Node<K, V> node = cache.store.find(hash(key), key);
    long now = cache.lifetimes.now();
    return cache.lifetimes.valueAt(node, now) == null
        ? cache.lifetimes.staleValueAt(node, now)
        : null;
  }

  /** Invalidates the keys in one step, and returns whether any had a value or a load. */
  boolean removeKeys(List<?> keys) {
    boolean found = keys.stream().anyMatch(this::containsKey);
    var targets = keys.stream().map(key -> cache.invalidator.target(asKey(key), null)).toList();
    return cache.invalidator.invalidate(targets, Deadline.FOREVER) || found;
  }

  boolean comparesByIdentity() {
    return cache.entries.comparesByIdentity();
  }

  /** Returns what stands for the key in a map that is to compare keys as the cache does. */
  Object mapKey(Object key) {
    return cache.entries.mapKey(key);
  }

  /** As {@link #removeKeys}, for the keys that pass the test. */
  boolean removeKeysIf(Predicate<? super K> test) {
    AtomicBoolean found = new AtomicBoolean();
    boolean removed =
        cache
            .asMap()
            .keySet()
            .removeIf(
                key -> {
                  boolean passes = test.test(key);
                  if (passes && !found.get()) {
                    found.set(containsKey(key));
                  }
                  return passes;
                });
    return removed || found.get();
  }

  /**
   * As {@link #removeKeys}, for the keys whose futures or stale values pass the test. A key that
   * changes during its own test is spared. One that changes later is not, since all go together.
   */
  boolean removeEntriesIf(BiPredicate<K, CompletableFuture<V>> test) {
    cache.invalidator.awaitFirstValues();
    return removeKeysIf(
        key -> {
          CompletableFuture<V> future = peek(key);
          if (future != null && test.test(key, future) && matches(key, future)) {
            return true;
          }
          V stale = staleValue(key);
          return stale != null && test.test(key, completedFuture(stale));
        });
  }

  /** Returns about the size, without the walk that {@link #size} may need. */
  long estimatedSize() {
    return cache.estimatedSize() + futures.keys().size();
  }

  @Override
  public @Nullable CompletableFuture<V> replace(K key, CompletableFuture<V> future) {
    requireNonNull(future, "value");
    return change(key, old -> old == null ? null : future).before;
  }

  @Override
  public boolean replace(K key, CompletableFuture<V> expected, CompletableFuture<V> future) {
    requireNonNull(expected, "oldValue");
    requireNonNull(future, "newValue");
    try (StoredFutures<K, V>.Write write = futures.beginWrite(hash(key), key)) {
      boolean matches = matches(key, expected);
      if (matches) {
        change(key, write, old -> future);
      }
      return matches;
    }
  }

  @Override
  public @Nullable CompletableFuture<V> computeIfPresent(
      K key,
      BiFunction<? super K, ? super CompletableFuture<V>, ? extends @Nullable CompletableFuture<V>>
          function) {
    requireNonNull(function, "function");
    return derive(key, old -> old == null ? null : function.apply(key, old));
  }

  @Override
  public @Nullable CompletableFuture<V> compute(
      K key,
      BiFunction<
              ? super K,
              ? super @Nullable CompletableFuture<V>,
              ? extends @Nullable CompletableFuture<V>>
          function) {
    requireNonNull(function, "function");
    return derive(key, old -> function.apply(key, old));
  }

  @Override
  public @Nullable CompletableFuture<V> merge(
      K key,
      CompletableFuture<V> future,
      BiFunction<
              ? super CompletableFuture<V>,
              ? super CompletableFuture<V>,
              ? extends @Nullable CompletableFuture<V>>
          function) {
    requireNonNull(future, "value");
    requireNonNull(function, "function");
    return derive(key, old -> old == null ? future : function.apply(old, future));
  }

  @Override
  public void replaceAll(
      BiFunction<? super K, ? super CompletableFuture<V>, ? extends CompletableFuture<V>>
          function) {
    requireNonNull(function, "function");
    for (K key : keySet()) {
      var unused =
          derive(
              key,
              old ->
                  old == null
                      ? null
                      : requireNonNull(function.apply(key, old), "function returned null"));
    }
  }

  /**
   * As {@link #change}, for a function of the user's, and returns the new future. A load that may
   * give it nothing counts as absent, as if this write had come before that load.
   */
  private @Nullable CompletableFuture<V> derive(
      K key, UnaryOperator<@Nullable CompletableFuture<V>> function) {
    return change(key, old -> function.apply(old != null && futures.isInDoubt(old) ? null : old))
        .after;
  }

  /** A future of a cached value. The map makes one for each read, so they must be equal. */
  private static final class Done<V> extends CompletableFuture<V> {
    Done(V value) {
      complete(value);
    }

    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Done<?> done && Futures.valueNow(done) == Futures.valueNow(this);
    }

    @Override
    public int hashCode() {
      return System.identityHashCode(Futures.valueNow(this));
    }
  }

  /** Each read of a key that is being loaded gives a new future, so such a key counts alone. */
  @Override
  public int hashCode() {
    return keys()
        .mapToInt(key -> key.hashCode() ^ System.identityHashCode(cache.reads.peek(key)))
        .sum();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other == this
        || (other instanceof Map<?, ?> map
            && map.size() == size()
            && entrySet().containsAll(map.entrySet()));
  }

  /** A key's future before and after a write; null where it has none. */
  private static final class Change<V> {
    @Nullable CompletableFuture<V> before;
    @Nullable CompletableFuture<V> after;

    /** The new future, if it has yet to be made the key's load. */
    @Nullable CompletableFuture<V> unstored;
  }

  private Change<V> change(K key, UnaryOperator<@Nullable CompletableFuture<V>> function) {
    try (StoredFutures<K, V>.Write write = futures.beginWrite(hash(key), key)) {
      return change(key, write, function);
    }
  }

  /**
   * Gives the key the future that {@code function} makes of its present one.
   *
   * <p>The function runs inside an update, so that the old value is not closed under it, and a
   * finished result replaces that value with no gap. Any other result becomes the key's load. So
   * does a finished one that replaces a load, whose future the caller is given: that must yield
   * what was loaded, and not the value that beat it.
   */
  private Change<V> change(
      K key,
      StoredFutures<K, V>.Write write,
      UnaryOperator<@Nullable CompletableFuture<V>> function) {
    Change<V> change = new Change<>();

    cache.update(
        List.of(key),
        values -> {
          V old = values.get(key);
          change.before = futureOf(key, old);
          CompletableFuture<V> after = function.apply(change.before);
          change.after = after;
          boolean done = after == null || after.isDone();
          V value = after == null ? null : Futures.valueNow(after);
          if (done && value == null) {
            values.remove(key);
          } else if (value != null
              && (old != null || (change.before == null && !write.isBeaten()))) {
            values.put(key, value);
          } else {
            change.unstored = after;
          }
        });
    if (change.unstored != null && !matches(key, change.unstored)) {
      write.store(change.unstored, true);
    }
    return change;
  }

  @Override
  public void clear() {
    cache.invalidateAll();
  }

  /** Takes the keys with loads first, so that one whose load ends meanwhile is met exactly once. */
  Stream<K> keys() {
    List<K> loading = futures.keys();
    Set<Object> met = loading.stream().map(this::mapKey).collect(toSet());
    return Stream.concat(
        loading.stream().filter(this::containsKey),
        cache.asMap().keySet().stream().filter(key -> !met.contains(mapKey(key))));
  }

  @Override
  public Set<K> keySet() {
    return new FutureMapViews<>(this).keySet();
  }

  @Override
  public Set<Entry<K, CompletableFuture<V>>> entrySet() {
    return new FutureMapViews<>(this).entrySet();
  }

  @Override
  public Collection<CompletableFuture<V>> values() {
    return new FutureMapViews<>(this).values();
  }

  private int hash(Object key) {
    return cache.entries.hash(key);
  }

  @SuppressWarnings("unchecked") // One that is not a K is found only if it equals one.
  private K asKey(Object key) {
    return (K) key;
  }
}
