package dev.latchkey.benchmarks.caches;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.AsyncLoadingCache;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import com.github.benmanes.caffeine.cache.LoadingCache;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Function;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

final class CaffeineSubject implements LoadingSubject {
  private record Copy(Map<Object, Object> entries) implements AutoCloseable {
    @Override
    public void close() {}
  }

  private final Cache<Object, Object> cache;
  private final @Nullable AsyncLoadingCache<Object, Object> async;
  private final LongAdder removals = new LongAdder();

  CaffeineSubject(int maximumSize, Feature feature, boolean inline, @Nullable LongSupplier clock) {
    var builder = Caffeine.newBuilder();
    if (clock != null) {
      builder.ticker(clock::getAsLong);
    }
    if (inline) {
      builder.executor(Runnable::run);
    }
    if (feature.has(Setting.WEIGHTS)) {
      builder
          .maximumWeight((long) maximumSize * Setting.MEAN_WEIGHT)
          .weigher((key, value) -> Setting.weigh(key));
    } else {
      builder.maximumSize(maximumSize);
    }
    for (Setting setting : feature.settings()) {
      switch (setting) {
        case STATISTICS -> builder.recordStats();
        case AFTER_WRITE -> builder.expireAfterWrite(Setting.LIFETIME);
        case SOON_AFTER_WRITE -> builder.expireAfterWrite(Setting.SHORT_LIFETIME);
        case VARIABLE -> builder.expireAfter(Expiry.writing((key, value) -> Setting.LIFETIME));
        case AFTER_ACCESS -> builder.expireAfterAccess(Setting.LIFETIME);
        case REFRESH -> builder.refreshAfterWrite(Setting.REFRESH_AGE);
        case COARSE_CLOCK -> builder.ticker(Setting.coarseClock()::read);
        case LISTENER -> builder.removalListener((key, value, cause) -> removals.increment());
        case WEAK_KEYS -> builder.weakKeys();
        case LOADER, ASYNC, WEIGHTS, CLOSER, SIZE_ADVICE -> {}
      }
    }
    if (feature.has(Setting.ASYNC)) {
      async = builder.buildAsync(key -> new Object());
      cache = async.synchronous();
    } else {
      async = null;
      cache = feature.loads() ? builder.build(key -> new Object()) : builder.build();
    }
  }

  @Override
  public CompletableFuture<?> getAsync(Object key) {
    return requireNonNull(async).get(key);
  }

  @Override
  public CompletableFuture<?> getByDoneFuture(Object key) {
    return requireNonNull(async)
        .get(key, (absent, executor) -> CompletableFuture.completedFuture(new Object()));
  }

  @Override
  public Map<Object, Object> getAll(
      List<Object> keys, Function<Set<?>, Map<Object, Object>> loader) {
    return cache.getAll(keys, loader);
  }

  @Override
  public long estimatedSize() {
    return cache.estimatedSize();
  }

  @Override
  public void invalidate(Object key) {
    cache.invalidate(key);
  }

  @Override
  public ConcurrentMap<Object, Object> asMap() {
    return cache.asMap();
  }

  @Override
  public long missCount() {
    return cache.stats().missCount();
  }

  @Override
  public long removalCount() {
    return removals.sum();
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
  public @Nullable Object get(Object key) {
    return ((LoadingCache<Object, Object>) cache).get(key);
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
