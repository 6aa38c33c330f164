package dev.latchkey.jcache;

import javax.cache.Cache;
import javax.cache.event.CacheEntryEvent;
import javax.cache.event.EventType;
import org.jspecify.annotations.Nullable;

/** A change of one entry. Each call of a getter copies anew, if the cache stores by value. */
@SuppressWarnings("serial") // As EventObject's source, nothing here survives serialization.
final class Event<K, V> extends CacheEntryEvent<K, V> {
  private final Copier copier;
  private final K key;
  private final V value;
  private final @Nullable V oldValue;

  /** For a removal or an expiry, both values are the one that left. */
  Event(Cache<K, V> source, Copier copier, EventType type, K key, V value, @Nullable V oldValue) {
    super(source, type);
    this.copier = copier;
    this.key = key;
    this.value = value;
    this.oldValue = oldValue;
  }

  @Override
  public K getKey() {
    return copier.copy(key);
  }

  @Override
  public V getValue() {
    return copier.copy(value);
  }

  @Override
  public @Nullable V getOldValue() {
    return copier.copyOrNull(oldValue);
  }

  @Override
  public boolean isOldValueAvailable() {
    return oldValue != null;
  }

  @Override
  public <T> T unwrap(Class<T> type) {
    return Types.unwrap(type, this);
  }
}
