package dev.latchkey.internal.cache;

import java.util.AbstractMap;
import java.util.Collection;
import java.util.Collections;
import java.util.Map;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A map that refuses every change, even one that would happen to change nothing. */
abstract class ReadOnlyMap<K, V> extends AbstractMap<K, V> {
  /** Throws if the map can no longer be read. */
  abstract void checkReadable();

  @Override
  public final Set<K> keySet() {
    checkReadable();
    return Collections.unmodifiableSet(super.keySet());
  }

  @Override
  public final Collection<V> values() {
    checkReadable();
    return Collections.unmodifiableCollection(super.values());
  }

  @Override
  public final V put(K key, V value) {
    throw refusal();
  }

  @Override
  public final V remove(Object key) {
    throw refusal();
  }

  @Override
  public final boolean remove(Object key, Object value) {
    throw refusal();
  }

  @Override
  public final void putAll(Map<? extends K, ? extends V> entries) {
    throw refusal();
  }

  @Override
  public final void clear() {
    throw refusal();
  }

  @Override
  public final V putIfAbsent(K key, V value) {
    throw refusal();
  }

  @Override
  public final V replace(K key, V value) {
    throw refusal();
  }

  @Override
  public final boolean replace(K key, V oldValue, V newValue) {
    throw refusal();
  }

  @Override
  public final void replaceAll(BiFunction<? super K, ? super V, ? extends V> function) {
    throw refusal();
  }

  @Override
  public final V computeIfAbsent(K key, Function<? super K, ? extends V> function) {
    throw refusal();
  }

  @Override
  public final V computeIfPresent(K key, BiFunction<? super K, ? super V, ? extends V> function) {
    throw refusal();
  }

  @Override
  public final V compute(K key, BiFunction<? super K, ? super @Nullable V, ? extends V> function) {
    throw refusal();
  }

  @Override
  public final V merge(K key, V value, BiFunction<? super V, ? super V, ? extends V> function) {
    throw refusal();
  }

  private static UnsupportedOperationException refusal() {
    return new UnsupportedOperationException("A snapshot cannot be changed");
  }
}
