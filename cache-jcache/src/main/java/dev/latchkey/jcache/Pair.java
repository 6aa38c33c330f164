package dev.latchkey.jcache;

import javax.cache.Cache;

/** An entry as an iterator or a writer gets it. */
record Pair<K, V>(K key, V value) implements Cache.Entry<K, V> {
  @Override
  public K getKey() {
    return key;
  }

  @Override
  public V getValue() {
    return value;
  }

  @Override
  public <T> T unwrap(Class<T> type) {
    return Types.unwrap(type, this);
  }
}
