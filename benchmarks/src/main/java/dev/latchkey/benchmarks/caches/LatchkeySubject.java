package dev.latchkey.benchmarks.caches;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

final class LatchkeySubject implements Subject {
  private final Cache<Object, Object> cache;

  LatchkeySubject(int maximumSize, Feature feature) {
    var builder = Latchkey.newBuilder().maximumSize(maximumSize);
    if (feature == Feature.STATISTICS) {
      builder.recordStats();
    }
    if (feature.expiresAfterWrite()) {
      builder.expireAfterWrite(Feature.LIFETIME);
    }
    if (feature.expiresAfterAccess()) {
      builder.expireAfterAccess(Feature.LIFETIME);
    }
    if (feature.hasCoarseClock()) {
      builder.ticker(Feature.coarseClock());
    }
    cache = builder.build();
  }

  @Override
  public @Nullable Object getIfPresent(Object key) {
    return cache.getIfPresent(key);
  }

  @Override
  public @Nullable Object get(Object key, Function<Object, Object> loader) {
    return cache.get(key, loader);
  }

  @Override
  public void put(Object key, Object value) {
    cache.put(key, value);
  }

  @Override
  public AutoCloseable snapshot() {
    return cache.snapshot();
  }

  @Override
  public long settledSize() {
    cache.cleanUp();
    return cache.estimatedSize();
  }
}
