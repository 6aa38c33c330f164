package dev.latchkey.micrometer;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.cache.CacheMeterBinder;
import io.micrometer.core.instrument.binder.cache.CacheMeterBinderCompatibilityKit;

class CompatibilityKitTest extends CacheMeterBinderCompatibilityKit<Cache<?, ?>> {
  @Override
  public Cache<?, ?> createCache() {
    return Latchkey.newBuilder().maximumSize(100).recordStats().build();
  }

  @Override
  public CacheMeterBinder<Cache<?, ?>> binder() {
    return new LatchkeyMetrics(cache, "mycache", Tags.empty());
  }

  @Override
  public void put(String key, String value) {
    strings().put(key, value);
  }

  @Override
  public String get(String key) {
    return strings().getIfPresent(key);
  }

  @SuppressWarnings("unchecked")
  private Cache<String, String> strings() {
    return (Cache<String, String>) cache;
  }
}
