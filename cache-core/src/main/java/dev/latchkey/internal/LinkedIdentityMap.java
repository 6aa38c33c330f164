package dev.latchkey.internal;

import java.util.AbstractMap;
import java.util.AbstractSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A map that compares keys with {@code ==}, and keeps the order in which they were first put. */
public final class LinkedIdentityMap<K, V extends @Nullable Object> extends AbstractMap<K, V> {
  private final Map<Identity, Entry<K, V>> entries = new LinkedHashMap<>();

  @Override
  public boolean containsKey(@Nullable Object key) {
    return key != null && entries.containsKey(new Identity(key));
  }

  @Override
  public @Nullable V get(@Nullable Object key) {
    return key == null ? null : valueOf(entries.get(new Identity(key)));
  }

  @Override
  public @Nullable V put(K key, V value) {
    return valueOf(entries.put(new Identity(key), new SimpleEntry<>(key, value)));
  }

  @Override
  public @Nullable V remove(@Nullable Object key) {
    return key == null ? null : valueOf(entries.remove(new Identity(key)));
  }

  private @Nullable V valueOf(@Nullable Entry<K, V> entry) {
    return entry == null ? null : entry.getValue();
  }

  @Override
  public Set<Entry<K, V>> entrySet() {
    return new AbstractSet<>() {
      @Override
      public int size() {
        return entries.size();
      }

      @Override
      public Iterator<Entry<K, V>> iterator() {
        return entries.values().iterator();
      }
    };
  }
}
