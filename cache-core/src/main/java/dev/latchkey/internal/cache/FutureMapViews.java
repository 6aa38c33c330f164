package dev.latchkey.internal.cache;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.Futures;
import dev.latchkey.internal.writing.WriteThroughEntry;
import java.util.AbstractCollection;
import java.util.AbstractSet;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiPredicate;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The keys, entries and values of a {@link FutureMap}. */
record FutureMapViews<K, V>(FutureMap<K, V> map) {
  /** A concurrent spliterator takes its size for an estimate. */
  private static final int TRAITS = Spliterator.CONCURRENT | Spliterator.NONNULL;

  Set<K> keySet() {
    return new View<>(key -> key) {
      @Override
      public boolean contains(Object key) {
        return map.containsKey(key);
      }

      @Override
      public boolean remove(Object key) {
        return map.remove(key) != null;
      }

      @Override
      public boolean removeAll(Collection<?> keys) {
        return map.comparesByIdentity()
            ? removeIf(keys::contains) // The collection says what it contains, as in Caffeine.
            : map.removeKeys(keys.stream().filter(Objects::nonNull).toList());
      }

      @Override
      public boolean retainAll(Collection<?> keys) {
        return removeIf(Predicate.not(keys::contains));
      }

      @Override
      public boolean removeIf(Predicate<? super K> filter) {
        return map.removeKeysIf(requireNonNull(filter, "filter"));
      }
    };
  }

  Set<Map.Entry<K, CompletableFuture<V>>> entrySet() {
    return new View<>(this::entryOf) {
      @Override
      public boolean contains(@Nullable Object other) {
        return other instanceof Map.Entry<?, ?> entry
            && entry.getKey() != null
            && map.matches(entry.getKey(), entry.getValue());
      }

      @Override
      public boolean remove(@Nullable Object other) {
        return other instanceof Map.Entry<?, ?> entry
            && entry.getKey() != null
            && map.remove(entry.getKey(), entry.getValue());
      }

      @Override
      public boolean removeAll(Collection<?> others) {
        List<Object> keys = new ArrayList<>();
        for (Object other : others) {
          if (other instanceof Map.Entry<?, ?> entry
              && entry.getKey() != null
              && isOf(entry.getKey(), entry.getValue())) {
            keys.add(entry.getKey());
          }
        }
        return map.removeKeys(keys);
      }

      @Override
      public boolean removeIf(Predicate<? super Map.Entry<K, CompletableFuture<V>>> filter) {
        requireNonNull(filter, "filter");
        return map.removeEntriesIf((key, future) -> filter.test(Map.entry(key, future)));
      }

      @Override
      public boolean retainAll(Collection<?> others) {
        Map<Object, List<@Nullable Object>> kept = new HashMap<>();
        for (Object other : others) {
          if (other instanceof Map.Entry<?, ?> entry && entry.getKey() != null) {
            kept.computeIfAbsent(map.mapKey(entry.getKey()), key -> new ArrayList<>(1))
                .add(entry.getValue());
          }
        }
        return map.removeEntriesIf(
            (key, future) -> !isAmong(key, kept.getOrDefault(map.mapKey(key), List.of())));
      }
    };
  }

  private Map.@Nullable Entry<K, CompletableFuture<V>> entryOf(K key) {
    CompletableFuture<V> future = map.peek(key);
    return future == null ? null : new WriteThroughEntry<>(map, key, future);
  }

  Collection<CompletableFuture<V>> values() {
    return new AbstractCollection<>() {
      @Override
      public Iterator<CompletableFuture<V>> iterator() {
        return new Walk<>(map, map::peek);
      }

      @Override
      public Spliterator<CompletableFuture<V>> spliterator() {
        return Spliterators.spliterator(iterator(), map.estimatedSize(), TRAITS);
      }

      @Override
      public int size() {
        return map.size();
      }

      @Override
      public boolean isEmpty() {
        return map.isEmpty();
      }

      @Override
      public void clear() {
        map.clear();
      }

      @Override
      public boolean contains(Object future) {
        return map.keys().anyMatch(key -> map.matches(key, future));
      }

      @Override
      public boolean remove(Object future) {
        return map.keys().anyMatch(key -> map.matches(key, future) && map.remove(key, future));
      }

      @Override
      public boolean removeAll(Collection<?> futures) {
        return map.removeEntriesIf(memberOf(futures));
      }

      @Override
      public boolean retainAll(Collection<?> futures) {
        return map.removeEntriesIf(memberOf(futures).negate());
      }

      @Override
      public boolean removeIf(Predicate<? super CompletableFuture<V>> filter) {
        requireNonNull(filter, "filter");
        return entrySet().removeIf(entry -> filter.test(entry.getValue()));
      }
    };
  }

  /**
   * Returns a test of whether an entry's future is among these. Those with a value are looked up by
   * it, so only loads under way cost a search.
   */
  private BiPredicate<K, CompletableFuture<V>> memberOf(Collection<?> futures) {
    Set<Object> values = Collections.newSetFromMap(new IdentityHashMap<>());
    List<CompletableFuture<?>> withoutValue = new ArrayList<>();
    for (Object other : futures) {
      if (other instanceof CompletableFuture<?> future) {
        Object value = Futures.valueNow(future);
        if (value != null) {
          values.add(value);
        } else {
          withoutValue.add(future);
        }
      }
    }
    return (key, future) -> {
      V value = Futures.valueNow(future);
      return value == null
          ? isAmong(key, futures)
          : values.contains(value) || isAmong(key, withoutValue);
    };
  }

  private boolean isAmong(K key, Collection<?> futures) {
    return futures.stream().anyMatch(future -> isOf(key, future));
  }

  private boolean isOf(Object key, @Nullable Object future) {
    return map.matches(key, future) || map.isStale(key, future);
  }

  /** A set with an element for each key. */
  private abstract class View<T> extends AbstractSet<T> {
    private final Function<K, @Nullable T> element;

    View(Function<K, @Nullable T> element) {
      this.element = element;
    }

    @Override
    public Iterator<T> iterator() {
      return new Walk<>(map, element);
    }

    @Override
    public Spliterator<T> spliterator() {
      return Spliterators.spliterator(
          iterator(), map.estimatedSize(), TRAITS | Spliterator.DISTINCT);
    }

    @Override
    public int size() {
      return map.size();
    }

    @Override
    public boolean isEmpty() {
      return map.isEmpty();
    }

    @Override
    public void clear() {
      map.clear();
    }
  }

  /** Turns keys into elements, leaving out those that have gone and so give null. */
  private static final class Walk<K, T> extends KeyedIterator<K, T> {
    private final Iterator<K> keys;
    private final Function<K, @Nullable T> element;

    Walk(FutureMap<K, ?> map, Function<K, @Nullable T> element) {
      super(map::discard);
      this.keys = map.keys().iterator();
      this.element = element;
    }

    @Override
    boolean advance() {
      if (!keys.hasNext()) {
        return false;
      }
      K key = keys.next();
      offer(key, element.apply(key));
      return true;
    }
  }
}
