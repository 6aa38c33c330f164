package dev.latchkey.internal.store;

import dev.latchkey.internal.entry.Hashing;
import java.io.Serializable;
import java.util.AbstractCollection;
import java.util.AbstractMap;
import java.util.AbstractSet;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Set;
import java.util.Spliterator;
import java.util.Spliterators;
import org.jspecify.annotations.Nullable;

/**
 * The result of a call on several keys: each distinct key in order, with its value once it has one.
 * It is a map of those that do. It takes the hashes that the cache has worked out anyway, and
 * allocates nothing for a key.
 *
 * <p>One thread fills it, and then hands out its {@link #view}.
 */
@SuppressWarnings("serial") // It is written as a LinkedHashMap.
public final class KeyedValues<K, V> extends AbstractMap<K, V> implements Serializable {
  /** Keys that find no slot within this many go to a map, which is quick for equal hashes too. */
  private static final int MAX_PROBES = 16;

  private static final int ABSENT = -1;

  private final boolean byIdentity;
  private final Object[] keys;
  private final @Nullable Object[] values;
  private final int[] hashes;

  /** Open addressing. A slot has its key's position plus one, or zero if it is free. */
  private final int[] slots;

  private @Nullable Map<Object, Integer> crowded;
  private int count;
  private int size;

  KeyedValues(int capacity, boolean byIdentity) {
    this.byIdentity = byIdentity;
    keys = new Object[capacity];
    values = new Object[capacity];
    hashes = new int[capacity];
    slots = new int[Integer.highestOneBit(Math.min(capacity | 1, 1 << 28)) * 4];
  }

  /**
   * Adds a key without a value and returns its position; or a negative number if it has the key.
   */
  public int add(int hash, K key) {
    int known = count;
    int position = find(hash, key, true);
    return position == known ? position : ABSENT;
  }

  /** Gives the key at a position a value, or with null none. */
  public void set(int position, @Nullable V value) {
    size += (value == null ? 0 : 1) - (values[position] == null ? 0 : 1);
    values[position] = value;
  }

  /** As above, for a key that is added if need be. */
  public void set(int hash, K key, @Nullable V value) {
    set(find(hash, key, true), value);
  }

  public Map<K, V> view() {
    return Collections.unmodifiableMap(this);
  }

  private int find(int hash, Object key, boolean adds) {
    int mask = slots.length - 1;
    int first = (hash * Hashing.GOLDEN_RATIO) >>> Integer.numberOfLeadingZeros(mask);
    for (int probe = 0; probe < MAX_PROBES; probe++) {
      int slot = (first + probe) & mask;
      int position = slots[slot] - 1;
      if (position == ABSENT) {
        if (adds) {
          position = append(hash, key);
          slots[slot] = position + 1;
        }
        return position;
      }
      if (hashes[position] == hash
          && (keys[position] == key || (!byIdentity && key.equals(keys[position])))) {
        return position;
      }
    }
    if (!adds) {
      return crowded == null ? ABSENT : crowded.getOrDefault(key, ABSENT);
    }
    crowded = crowded != null ? crowded : byIdentity ? new IdentityHashMap<>() : new HashMap<>();
    return crowded.computeIfAbsent(key, same -> append(hash, key));
  }

  private int append(int hash, Object key) {
    keys[count] = key;
    hashes[count] = hash;
    return count++;
  }

  @Override
  @SuppressWarnings("unchecked") // Only values are put there.
  public @Nullable V get(@Nullable Object key) {
    int position = key == null ? ABSENT : find(Hashing.of(key, byIdentity), key, false);
    return position == ABSENT ? null : (V) values[position];
  }

  @Override
  public boolean containsKey(@Nullable Object key) {
    return get(key) != null;
  }

  @Override
  public int size() {
    return size;
  }

  @Override
  public Set<Entry<K, V>> entrySet() {
    return new AbstractSet<>() {
      @Override
      public int size() {
        return size;
      }

      @Override
      public boolean contains(@Nullable Object other) {
        V value = other instanceof Entry<?, ?> entry ? get(entry.getKey()) : null;
        return value != null
            && other instanceof Entry<?, ?> entry
            && value.equals(entry.getValue());
      }

      @Override
      public Iterator<Entry<K, V>> iterator() {
        return new Walk();
      }

      @Override
      public Spliterator<Entry<K, V>> spliterator() {
        return Spliterators.spliterator(this, Spliterator.ORDERED);
      }
    };
  }

  // The inherited views would not tell a parallel stream to keep the order.

  @Override
  public Set<K> keySet() {
    Set<K> inherited = super.keySet();
    return new AbstractSet<>() {
      @Override
      public int size() {
        return size;
      }

      @Override
      public boolean contains(@Nullable Object key) {
        return containsKey(key);
      }

      @Override
      public Iterator<K> iterator() {
        return inherited.iterator();
      }

      @Override
      public Spliterator<K> spliterator() {
        return Spliterators.spliterator(this, Spliterator.ORDERED);
      }
    };
  }

  @Override
  public Collection<V> values() {
    Collection<V> inherited = super.values();
    return new AbstractCollection<>() {
      @Override
      public int size() {
        return size;
      }

      @Override
      public Iterator<V> iterator() {
        return inherited.iterator();
      }

      @Override
      public Spliterator<V> spliterator() {
        return Spliterators.spliterator(this, Spliterator.ORDERED);
      }
    };
  }

  private final class Walk implements Iterator<Entry<K, V>> {
    private int position;

    @Override
    public boolean hasNext() {
      while (position < count && values[position] == null) {
        position++;
      }
      return position < count;
    }

    @Override
    @SuppressWarnings("unchecked") // Only keys and values are put there.
    public Entry<K, V> next() {
      if (!hasNext()) {
        throw new NoSuchElementException();
      }
      return new SimpleImmutableEntry<>((K) keys[position], (V) values[position++]);
    }
  }

  private Object writeReplace() {
    return new LinkedHashMap<>(this);
  }
}
