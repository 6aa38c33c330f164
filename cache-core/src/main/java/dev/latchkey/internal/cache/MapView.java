package dev.latchkey.internal.cache;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.writing.WriteThroughEntry;
import dev.latchkey.internal.writing.Writes.Expect;
import dev.latchkey.lock.Wait;
import java.util.AbstractCollection;
import java.util.AbstractMap;
import java.util.AbstractSet;
import java.util.Collection;
import java.util.Iterator;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.concurrent.ConcurrentMap;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** A cache as a {@link ConcurrentMap}. Values' {@code equals} runs under no lock. */
final class MapView<K, V> extends AbstractMap<K, V> implements ConcurrentMap<K, V> {
  private static final int TRAITS = Spliterator.CONCURRENT | Spliterator.NONNULL;

  private final LocalCache<K, V> cache;
  private final Store<K, V> store;

  MapView(LocalCache<K, V> cache) {
    this.cache = cache;
    this.store = cache.store;
  }

  /** Agrees with iteration, so it leaves out expired entries. Stale ones have to be counted out. */
  @Override
  public int size() {
    long size = 0;
    if (store.lifetimes.keepsStaleValues()) {
      for (Iterator<K> keys = keySet().iterator(); keys.hasNext(); keys.next()) {
        size++;
      }
    } else {
      if (store.lifetimes.isTimed()) {
        store.cleanUp();
      }
      size = store.size();
    }
    return (int) Math.min(size, Integer.MAX_VALUE);
  }

  @Override
  public boolean isEmpty() {
    return store.lifetimes.keepsStaleValues() ? !keySet().iterator().hasNext() : size() == 0;
  }

  @Override
  public boolean containsKey(Object key) {
    return store.reader.peek(key) != null;
  }

  @Override
  public boolean containsValue(Object value) {
    return super.containsValue(requireNonNull(value, "value"));
  }

  @Override
  public @Nullable V get(Object key) {
    return cache.read(key);
  }

  @Override
  public @Nullable V put(K key, V value) {
    return write(key, requireNonNull(value, "value"), Expect.ANYTHING);
  }

  @Override
  public void putAll(Map<? extends K, ? extends V> entries) {
    cache.putAll(entries);
  }

  @Override
  public @Nullable V putIfAbsent(K key, V value) {
    requireNonNull(value, "value");
    V present = cache.read(key);
    return present != null ? present : write(key, value, null);
  }

  @Override
  public @Nullable V remove(Object key) {
    return write(key, null, Expect.ANYTHING);
  }

  @Override
  public boolean remove(Object key, @Nullable Object value) {
    requireNonNull(key, "key");
    return value != null && writeIfEqual(key, value, null);
  }

  @Override
  public @Nullable V replace(K key, V value) {
    requireNonNull(value, "value");
    return containsKey(key) ? write(key, value, Expect.ANY_VALUE) : null;
  }

  @Override
  public boolean replace(K key, V oldValue, V newValue) {
    return writeIfEqual(
        key, requireNonNull(oldValue, "oldValue"), requireNonNull(newValue, "newValue"));
  }

  private boolean writeIfEqual(Object key, Object expected, @Nullable V value) {
    Object present = store.reader.peek(key);
    while (present != null && expected.equals(present)) {
      Object found = write(key, value, present);
      if (found == present) {
        return true;
      }
      present = found;
    }
    return false;
  }

  @SuppressWarnings("unchecked") // A key that may not be a K is only ever removed.
  private @Nullable V write(Object key, @Nullable V value, @Nullable Object expected) {
    return cache.writes.write(
        Hashing.of(key), (K) key, value, expected, UNSET, LocalCache.start(Wait.forever()));
  }

  @Override
  public void clear() {
    cache.invalidateAll();
  }

  @Override
  public @Nullable V computeIfAbsent(K key, Function<? super K, ? extends @Nullable V> function) {
    requireNonNull(function, "function");
    V present = cache.read(key);
    store.stats.count(present == null ? Counter.MISSES : Counter.HITS);
    return present != null
        ? present
        : cache.updates.compute(key, Objects::isNull, none -> function.apply(key));
  }

  @Override
  public @Nullable V computeIfPresent(
      K key, BiFunction<? super K, ? super V, ? extends @Nullable V> function) {
    requireNonNull(function, "function");
    return cache.updates.compute(key, Objects::nonNull, old -> function.apply(key, old));
  }

  @Override
  public @Nullable V compute(
      K key, BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function) {
    requireNonNull(function, "function");
    return cache.updates.compute(key, any -> true, old -> function.apply(key, old));
  }

  @Override
  public @Nullable V merge(
      K key, V value, BiFunction<? super V, ? super V, ? extends @Nullable V> function) {
    requireNonNull(value, "value");
    requireNonNull(function, "function");
    return compute(key, (unused, old) -> old == null ? value : function.apply(old, value));
  }

  @Override
  public void replaceAll(BiFunction<? super K, ? super V, ? extends V> function) {
    requireNonNull(function, "function");
    for (K key : keySet()) {
      computeIfPresent(
          key, (same, old) -> requireNonNull(function.apply(same, old), "function returned null"));
    }
  }

  /** Removes an entry only if it still has the value that was tested. */
  private boolean removeEntries(Predicate<? super Entry<K, V>> filter) {
    boolean removed = false;
    for (Entry<K, V> entry : entrySet()) {
      removed |= filter.test(entry) && remove(entry.getKey(), entry.getValue());
    }
    return removed;
  }

  private <T> Iterator<T> walk(BiFunction<K, V, T> element) {
    return new EntryWalk<>(store, element, this::remove);
  }

  @Override
  public Set<K> keySet() {
    return new View<>() {
      @Override
      public Iterator<K> iterator() {
        return walk((key, value) -> key);
      }

      @Override
      public boolean contains(Object key) {
        return containsKey(key);
      }

      @Override
      public boolean remove(Object key) {
        return MapView.this.remove(key) != null;
      }
    };
  }

  @Override
  public Set<Entry<K, V>> entrySet() {
    return new View<>() {
      @Override
      public Iterator<Entry<K, V>> iterator() {
        return walk((key, value) -> new WriteThroughEntry<>(MapView.this, key, value));
      }

      @Override
      public boolean contains(@Nullable Object other) {
        return other instanceof Entry<?, ?> entry
            && entry.getKey() != null
            && entry.getValue() != null
            && entry.getValue().equals(store.reader.peek(entry.getKey()));
      }

      @Override
      public boolean remove(@Nullable Object other) {
        return other instanceof Entry<?, ?> entry
            && entry.getKey() != null
            && MapView.this.remove(entry.getKey(), entry.getValue());
      }

      @Override
      public boolean removeIf(Predicate<? super Entry<K, V>> filter) {
        return removeEntries(requireNonNull(filter, "filter"));
      }
    };
  }

  @Override
  public Collection<V> values() {
    return new AbstractCollection<>() {
      @Override
      public Iterator<V> iterator() {
        return walk((key, value) -> value);
      }

      @Override
      public int size() {
        return MapView.this.size();
      }

      @Override
      public void clear() {
        MapView.this.clear();
      }

      @Override
      public boolean removeIf(Predicate<? super V> filter) {
        requireNonNull(filter, "filter");
        return removeEntries(entry -> filter.test(entry.getValue()));
      }

      @Override
      public Spliterator<V> spliterator() {
        return Spliterators.spliteratorUnknownSize(iterator(), TRAITS);
      }
    };
  }

  /** A set view. Its streams must not trust its size, which other threads change. */
  private abstract class View<T> extends AbstractSet<T> {
    @Override
    public int size() {
      return MapView.this.size();
    }

    @Override
    public void clear() {
      MapView.this.clear();
    }

    @Override
    public Spliterator<T> spliterator() {
      return Spliterators.spliteratorUnknownSize(iterator(), TRAITS | Spliterator.DISTINCT);
    }
  }
}
