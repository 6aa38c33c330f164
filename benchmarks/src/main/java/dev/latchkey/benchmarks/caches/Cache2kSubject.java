package dev.latchkey.benchmarks.caches;

import dev.latchkey.benchmarks.cli.QuietCache2k;
import java.util.function.Function;
import org.cache2k.Cache;
import org.jspecify.annotations.Nullable;

/** cache2k, set up for many threads. */
public final class Cache2kSubject implements Subject {
  private final Cache<Object, Object> cache;

  Cache2kSubject(int maximumSize, Feature feature) {
    var builder =
        QuietCache2k.builder()
            .entryCapacity(maximumSize)
            .boostConcurrency(true)
            .disableStatistics(feature != Feature.STATISTICS);
    if (feature == Feature.EXPIRY_AFTER_WRITE_COARSE) {
      // By default a timer expires entries, up to a second late, and a hit reads no clock.
      builder.expireAfterWrite(Setting.LIFETIME);
    } else if (feature == Feature.EXPIRY_AFTER_WRITE) {
      builder
          .sharpExpiry(true)
          .expiryPolicy((key, value, now, old) -> now + Setting.LIFETIME.toMillis());
    }
    cache = builder.build();
  }

  @Override
  public @Nullable Object getIfPresent(Object key) {
    return cache.peek(key);
  }

  @Override
  public @Nullable Object get(Object key, Function<Object, Object> loader) {
    return cache.computeIfAbsent(key, loader);
  }

  @Override
  public void put(Object key, Object value) {
    cache.put(key, value);
  }

  @Override
  public long settledSize() {
    return cache.asMap().size();
  }

  @Override
  public void close() {
    cache.close();
  }
}
