package dev.latchkey.benchmarks.caches;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

final class CaffeineSubject implements Subject {
  private record Copy(Map<Object, Object> entries) implements AutoCloseable {
    @Override
    public void close() {}
  }

  private final Cache<Object, Object> cache;

  CaffeineSubject(int maximumSize, Feature feature, boolean inline) {
    var builder = Caffeine.newBuilder().maximumSize(maximumSize);
    if (inline) {
      builder.executor(Runnable::run);
    }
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
      builder.ticker(Feature.coarseClock()::read);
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
    return new Copy(new HashMap<>(cache.asMap()));
  }

  @Override
  public long settledSize() {
    cache.cleanUp();
    return cache.estimatedSize();
  }
}
