package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.Policy;
import com.github.benmanes.caffeine.cache.Policy.CacheEntry;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache's one lifetime for all entries, as Caffeine's. */
record FixedExpirationView<K, V>(dev.latchkey.Policy.FixedExpiration<K, V> rule)
    implements Policy.FixedExpiration<K, V> {
  @Override
  public OptionalLong ageOf(K key, TimeUnit unit) {
    return rule.ageOf(key, unit);
  }

  @Override
  public long getExpiresAfter(TimeUnit unit) {
    return rule.getExpiresAfter(unit);
  }

  @Override
  public void setExpiresAfter(long duration, TimeUnit unit) {
    rule.setExpiresAfter(duration, unit);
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
