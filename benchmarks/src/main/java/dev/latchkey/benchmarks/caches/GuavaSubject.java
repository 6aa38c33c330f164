package dev.latchkey.benchmarks.caches;

import com.google.common.base.Ticker;
import com.google.common.cache.Cache;
import com.google.common.cache.CacheBuilder;
import java.util.concurrent.ExecutionException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

final class GuavaSubject implements Subject {
  /** The default of 4 makes threads queue for the segments' locks. */
  private static final int SEGMENTS = 64;

  private final Cache<Object, Object> cache;

  GuavaSubject(int maximumSize, Feature feature) {
    var builder = CacheBuilder.newBuilder().maximumSize(maximumSize).concurrencyLevel(SEGMENTS);
    if (feature == Feature.STATISTICS) {
      builder.recordStats();
    }
    if (feature.has(Setting.AFTER_WRITE)) {
      builder.expireAfterWrite(Setting.LIFETIME);
    }
    if (feature.has(Setting.AFTER_ACCESS)) {
      builder.expireAfterAccess(Setting.LIFETIME);
    }
    if (feature.has(Setting.COARSE_CLOCK)) {
      var clock = Setting.coarseClock();
      builder.ticker(
          new Ticker() {
            @Override
            public long read() {
              return clock.read();
            }
          });
    }
    cache = builder.build();
  }

  @Override
  public @Nullable Object getIfPresent(Object key) {
    return cache.getIfPresent(key);
  }

  @Override
  public @Nullable Object get(Object key, Function<Object, Object> loader) {
    try {
      return cache.get(key, () -> loader.apply(key));
    } catch (ExecutionException failure) {
      throw new IllegalStateException(failure);
    }
  }

  @Override
  public void put(Object key, Object value) {
    cache.put(key, value);
  }

  @Override
  public long settledSize() {
    cache.cleanUp();
    return cache.size();
  }
}
