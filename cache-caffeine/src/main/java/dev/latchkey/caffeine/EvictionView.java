package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.Policy;
import com.github.benmanes.caffeine.cache.Policy.CacheEntry;
import java.util.Map;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache's bound as Caffeine's. */
record EvictionView<K, V>(dev.latchkey.Policy.Eviction<K, V> bound)
    implements Policy.Eviction<K, V> {
  @Override
  public boolean isWeighted() {
    return bound.isWeighted();
  }

  @Override
  public OptionalInt weightOf(K key) {
    return bound.weightOf(key);
  }

  @Override
  public OptionalLong weightedSize() {
    return bound.weightedSize();
  }

  @Override
  public long getMaximum() {
    return bound.getMaximum();
  }

  @Override
  public void setMaximum(long maximum) {
    bound.setMaximum(maximum);
  }

  @Override
  public Map<K, V> coldest(int limit) {
    return bound.coldest(limit);
  }

  @Override
  public <T extends @Nullable Object> T coldest(Function<Stream<CacheEntry<K, V>>, T> function) {
    return bound.coldest(CacheEntryView.through(function));
  }

  @Override
  public Map<K, V> coldestWeighted(long weightLimit) {
    return bound.coldestWeighted(weightLimit);
  }

  @Override
  public Map<K, V> hottest(int limit) {
    return bound.hottest(limit);
  }

  @Override
  public <T extends @Nullable Object> T hottest(Function<Stream<CacheEntry<K, V>>, T> function) {
    return bound.hottest(CacheEntryView.through(function));
  }

  @Override
  public Map<K, V> hottestWeighted(long weightLimit) {
    return bound.hottestWeighted(weightLimit);
  }
}
