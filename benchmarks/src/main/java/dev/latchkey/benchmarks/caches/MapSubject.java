package dev.latchkey.benchmarks.caches;

import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

final class MapSubject implements Subject {
  private final ConcurrentHashMap<Object, Object> cache = new ConcurrentHashMap<>();

  @Override
  public @Nullable Object getIfPresent(Object key) {
    return cache.get(key);
  }

  @Override
  public @Nullable Object get(Object key, Function<Object, Object> loader) {
    // computeIfAbsent alone locks the bin unless the key is the first in it.
    Object value = cache.get(key);
    return value != null ? value : cache.computeIfAbsent(key, loader);
  }

  @Override
  public void put(Object key, Object value) {
    cache.put(key, value);
  }

  @Override
  public long settledSize() {
    return cache.size();
  }
}
