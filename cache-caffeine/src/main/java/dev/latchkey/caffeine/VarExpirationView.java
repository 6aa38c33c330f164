package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.Policy;
import com.github.benmanes.caffeine.cache.Policy.CacheEntry;
import java.time.Duration;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache's lifetime for each entry, as Caffeine's. */
record VarExpirationView<K, V>(dev.latchkey.Policy.VarExpiration<K, V> rule)
    implements Policy.VarExpiration<K, V> {
  @Override
  public OptionalLong getExpiresAfter(K key, TimeUnit unit) {
    return rule.getExpiresAfter(key, unit);
  }

  @Override
  public void setExpiresAfter(K key, long duration, TimeUnit unit) {
    rule.setExpiresAfter(key, duration, unit);
  }

  @Override
  public @Nullable V putIfAbsent(K key, V value, long duration, TimeUnit unit) {
    return rule.putIfAbsent(key, value, duration, unit);
  }

  @Override
  public @Nullable V put(K key, V value, long duration, TimeUnit unit) {
    return rule.put(key, value, duration, unit);
  }

  @Override
  public @Nullable V compute(
      K key,
      BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function,
      Duration duration) {
    return rule.compute(key, function, duration);
  }

  @Override
  public Map<K, V> oldest(int limit) {
    return rule.oldest(limit);
  }

  @Override
  public <T extends @Nullable Object> T oldest(Function<Stream<CacheEntry<K, V>>, T> function) {
    return rule.oldest(CacheEntryView.through(function));
  }

  @Override
  public Map<K, V> youngest(int limit) {
    return rule.youngest(limit);
  }

  @Override
  public <T extends @Nullable Object> T youngest(Function<Stream<CacheEntry<K, V>>, T> function) {
    return rule.youngest(CacheEntryView.through(function));
  }
}
