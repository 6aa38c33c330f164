package dev.latchkey.internal.cache;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.latchkey.internal.store.EntryFactory;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.writing.Computes.When;
import dev.latchkey.internal.writing.Invalidator;
import dev.latchkey.internal.writing.WriteThroughEntry;
import dev.latchkey.internal.writing.Writes.Expect;
import java.util.AbstractCollection;
import java.util.AbstractMap;
import java.util.AbstractSet;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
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
  private final LocalCache<K, V> cache;
  private final EntryFactory<K, V> entries;
  private final Invalidator<K, V> invalidator;

  MapView(LocalCache<K, V> cache) {
    this.cache = cache;
    this.entries = cache.entries;
    this.invalidator = cache.invalidator;
  }

  /** Agrees with iteration, so it leaves out expired entries. Stale ones have to be counted out. */
  @Override
  public int size() {
    long size = 0;
    if (cache.lifetimes.keepsStaleValues()) {
      for (Iterator<K> keys = keySet().iterator(); keys.hasNext(); keys.next()) {
        size++;
      }
    } else {
      if (cache.lifetimes.isTimed() || entries.isCollectable()) {
        cache.store.cleanUp();
      }
      size = cache.estimatedSize();
    }
    return (int) Math.min(size, Integer.MAX_VALUE);
  }

  @Override
  public boolean isEmpty() {
    if (cache.estimatedSize() == 0) {
      return true;
    }
    if (!(cache.lifetimes.isTimed() || entries.isCollectable()) || keySet().iterator().hasNext()) {
      return false;
    }
    if (!cache.lifetimes.keepsStaleValues()) {
      cache.store.cleanUp(); // So that the next call need not walk past the same entries.
    }
    return true;
  }

  @Override
  public boolean containsKey(Object key) {
    return cache.reads.peek(key) != null;
  }

  @Override
  public boolean containsValue(Object value) {
    requireNonNull(value, "value");
    return values().stream().anyMatch(present -> entries.isSame(value, present));
  }

  @Override
  public @Nullable V get(Object key) {
    return cache.reads.get(entries.hash(key), asKey(key));
  }

  @SuppressWarnings("unchecked") // One that is not a K is found only if it equals one.
  private K asKey(Object key) {
    return (K) key;
  }

  @Override
  public @Nullable V put(K key, V value) {
    return write(key, requireNonNull(value, "value"), Expect.ANYTHING);
  }

  @Override
  public void putAll(Map<? extends K, ? extends V> all) {
    cache.putAll(all);
  }

  @Override
  public @Nullable V putIfAbsent(K key, V value) {
    requireNonNull(value, "value");
    V present = get(key);
    return present != null
        ? present
        : cache.writes.put(cache.hashForWrite(key), key, value, null, UNSET, Deadline.FOREVER);
  }

  @Override
  public @Nullable V remove(Object key) {
    return write(asKey(key), null, Expect.ANYTHING);
  }

  @Override
  public boolean remove(Object key, @Nullable Object value) {
    requireNonNull(key, "key");
    return value != null && writeIfEqual(asKey(key), value, null);
  }

  @Override
  public @Nullable V replace(K key, V value) {
    return write(key, requireNonNull(value, "value"), Expect.ANY_VALUE);
  }

  @Override
  public boolean replace(K key, V oldValue, V newValue) {
    return writeIfEqual(
        key, requireNonNull(oldValue, "oldValue"), requireNonNull(newValue, "newValue"));
  }

  private boolean writeIfEqual(K key, Object expected, @Nullable V value) {
    Object guess = requireNonNullElse(cache.reads.peek(key), expected);
    while (entries.isSame(expected, guess)) {
      Object found = write(key, value, guess);
      if (found == null || found == guess) {
        return found != null;
      }
      guess = found;
    }
    return false;
  }

  private @Nullable V write(K key, @Nullable V value, Object expected) {
    return value == null
        ? cache.writes.remove(cache.hashForWrite(key), key, expected, Deadline.FOREVER)
        : cache.writes.put(cache.hashForWrite(key), key, value, expected, UNSET, Deadline.FOREVER);
  }

  @Override
  public void clear() {
    cache.invalidateAll();
  }

  @Override
  public @Nullable V computeIfAbsent(K key, Function<? super K, ? extends @Nullable V> function) {
    requireNonNull(function, "function");
    int hash = entries.hash(key);
    V present = cache.lookUp(hash, key);
    return present != null
        ? present
        : cache.computes.compute(
            hash, key, When.ABSENT, UNSET, (same, none) -> function.apply(same));
  }

  @Override
  public @Nullable V computeIfPresent(
      K key, BiFunction<? super K, ? super V, ? extends @Nullable V> function) {
    return cache.computes.compute(
        cache.hashForWrite(key), key, When.PRESENT, UNSET, requireNonNull(function, "function"));
  }

  @Override
  public @Nullable V compute(
      K key, BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function) {
    return cache.computes.compute(
        cache.hashForWrite(key), key, When.ALWAYS, UNSET, requireNonNull(function, "function"));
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

  private <T> Iterator<T> walk(BiFunction<K, V, T> element) {
    return new EntryWalk<>(cache.store, cache.lifetimes, element, this::remove);
  }

  /** Its size is only an estimate, since other threads change the cache. */
  private <T> Spliterator<T> split(Iterator<T> iterator, int traits) {
    return Spliterators.spliterator(
        iterator, cache.estimatedSize(), Spliterator.CONCURRENT | Spliterator.NONNULL | traits);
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

      @Override
      public boolean removeAll(Collection<?> keys) {
        if (entries.comparesByIdentity()) {
          return removeIf(keys::contains); // The collection says what it contains, as in Caffeine.
        }
        return invalidator.invalidate(
            keys.stream()
                .filter(Objects::nonNull)
                .map(key -> invalidator.target(asKey(key), null))
                .toList(),
            Deadline.FOREVER);
      }

      @Override
      public boolean removeIf(Predicate<? super K> filter) {
        return invalidator.invalidateKeysIf(requireNonNull(filter, "filter"));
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
            && isWhole(entry)
            && entries.isSame(entry.getValue(), cache.reads.peek(entry.getKey()));
      }

      @Override
      public boolean remove(@Nullable Object other) {
        return other instanceof Entry<?, ?> entry
            && isWhole(entry)
            && MapView.this.remove(entry.getKey(), entry.getValue());
      }

      @Override
      public boolean removeAll(Collection<?> others) {
        if (entries.comparesByIdentity()) {
          return removeIf(others::contains);
        }
        List<Invalidator.Target<K>> targets = new ArrayList<>();
        for (Object other : others) {
          if (other instanceof Entry<?, ?> entry && isWhole(entry)) {
            V present = cache.reads.peek(entry.getKey());
            boolean same = entries.isSame(entry.getValue(), present);
            if (same || present == null) {
              targets.add(
                  invalidator.target(asKey(entry.getKey()), same ? present : entry.getValue()));
            }
          }
        }
        return invalidator.invalidate(targets, Deadline.FOREVER);
      }

      @Override
      public boolean removeIf(Predicate<? super Entry<K, V>> filter) {
        requireNonNull(filter, "filter");
        return invalidator.invalidateEntriesIf((key, value) -> filter.test(Map.entry(key, value)));
      }
    };
  }

  private static boolean isWhole(Entry<?, ?> entry) {
    return entry.getKey() != null && entry.getValue() != null;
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
      public boolean isEmpty() {
        return MapView.this.isEmpty();
      }

      @Override
      public void clear() {
        MapView.this.clear();
      }

      @Override
      public boolean contains(@Nullable Object value) {
        return value != null && containsValue(value);
      }

      @Override
      public boolean remove(@Nullable Object value) {
        if (value == null) {
          return false;
        }
        for (Entry<K, V> entry : entrySet()) {
          if (entries.isSame(value, entry.getValue())
              && MapView.this.remove(entry.getKey(), value)) {
            return true;
          }
        }
        // A walk does not show stale values, which could yet be served.
        return cache.lifetimes.keepsStaleValues() && removeIf(kept -> entries.isSame(value, kept));
      }

      @Override
      public boolean removeAll(Collection<?> others) {
        return removeIf(others::contains);
      }

      @Override
      public boolean retainAll(Collection<?> others) {
        return removeIf(Predicate.not(others::contains));
      }

      @Override
      public boolean removeIf(Predicate<? super V> filter) {
        requireNonNull(filter, "filter");
        return invalidator.invalidateEntriesIf((key, value) -> filter.test(value));
      }

      @Override
      public Spliterator<V> spliterator() {
        return split(iterator(), 0);
      }
    };
  }

  private abstract class View<T> extends AbstractSet<T> {
    @Override
    public int size() {
      return MapView.this.size();
    }

    @Override
    public boolean isEmpty() {
      return MapView.this.isEmpty();
    }

    @Override
    public void clear() {
      MapView.this.clear();
    }

    @Override
    public boolean retainAll(Collection<?> others) {
      return removeIf(Predicate.not(others::contains));
    }

    @Override
    public Spliterator<T> spliterator() {
      return split(iterator(), Spliterator.DISTINCT);
    }
  }
}
