package dev.latchkey.internal.writing;

import java.util.AbstractMap;
import java.util.Map;

/** An entry of an iteration whose {@code setValue} puts into the map. */
@SuppressWarnings("serial") // Never meant to be serialised; its parent happens to be.
public final class WriteThroughEntry<K, V> extends AbstractMap.SimpleEntry<K, V> {
  private final transient Map<K, V> map;

  public WriteThroughEntry(Map<K, V> map, K key, V value) {
    super(key, value);
    this.map = map;
  }

  @Override
  public V setValue(V value) {
    map.put(getKey(), value);
    return super.setValue(value);
  }
}
