package dev.latchkey.internal.writing;

import static java.util.Objects.requireNonNull;

import java.util.AbstractMap;
import java.util.AbstractSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The private map that an update's function changes. It knows only the keys that were named. */
final class WorkingMap<K, V> extends AbstractMap<K, V> {
  private final Map<Object, Edit<K, V>> edits = new LinkedHashMap<>();
  private final UnaryOperator<Object> mapKey;
  private boolean ended;

  WorkingMap(List<Edit<K, V>> named, UnaryOperator<Object> mapKey) {
    this.mapKey = mapKey;
    named.forEach(edit -> edits.put(mapKey.apply(edit.key()), edit));
  }

  /** Makes later use fail, where it would otherwise be lost without a word. */
  void end() {
    ended = true;
  }

  @Override
  public @Nullable V get(Object key) {
    return edit(key).value;
  }

  @Override
  public boolean containsKey(Object key) {
    return get(key) != null;
  }

  @Override
  public @Nullable V put(K key, V value) {
    return edit(key).set(requireNonNull(value, "value"));
  }

  @Override
  public @Nullable V remove(Object key) {
    return edit(key).set(null);
  }

  @Override
  public void clear() {
    edits().values().forEach(edit -> edit.set(null));
  }

  @Override
  public Set<Entry<K, V>> entrySet() {
    return new AbstractSet<>() {
      @Override
      public int size() {
        return (int) edits().values().stream().filter(edit -> edit.value != null).count();
      }

      @Override
      public Iterator<Entry<K, V>> iterator() {
        return new EntryFactory();
      }
    };
  }

  private Edit<K, V> edit(Object key) {
    Edit<K, V> edit = edits().get(mapKey.apply(requireNonNull(key, "key")));
    if (edit == null) {
      throw new IllegalArgumentException("The key " + key + " was not named in this update");
    }
    return edit;
  }

  private Map<Object, Edit<K, V>> edits() {
    if (ended) {
      throw new IllegalStateException("The update has ended");
    }
    return edits;
  }

  private final class EntryFactory implements Iterator<Entry<K, V>> {
    private final Iterator<Entry<K, V>> present =
        edits().values().stream()
            .filter(edit -> edit.value != null)
            .<Entry<K, V>>map(
                edit ->
                    new WriteThroughEntry<>(
                        WorkingMap.this, edit.key(), requireNonNull(edit.value)))
            .toList()
            .iterator();
    private @Nullable K last;

    @Override
    public boolean hasNext() {
      return present.hasNext();
    }

    @Override
    public Entry<K, V> next() {
      Entry<K, V> entry = present.next();
      last = entry.getKey();
      return entry;
    }

    @Override
    public void remove() {
      if (last == null) {
        throw new IllegalStateException("No entry to remove");
      }
      WorkingMap.this.remove(last);
      last = null;
    }
  }
}
