package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.Policy;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;

/** A Latchkey cache's refresh time as Caffeine's. */
record FixedRefreshView<K, V>(dev.latchkey.Policy.FixedRefresh<K, V> rule)
    implements Policy.FixedRefresh<K, V> {
  @Override
  public OptionalLong ageOf(K key, TimeUnit unit) {
    return rule.ageOf(key, unit);
  }

  @Override
  public long getRefreshesAfter(TimeUnit unit) {
    return rule.getRefreshesAfter(unit);
  }

  @Override
  public void setRefreshesAfter(long duration, TimeUnit unit) {
    rule.setRefreshesAfter(duration, unit);
  }
}
