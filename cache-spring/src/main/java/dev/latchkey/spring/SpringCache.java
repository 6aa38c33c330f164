package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import org.springframework.cache.support.AbstractValueAdaptingCache;
import org.springframework.cache.support.NullValue;

/** Spring's view of a Latchkey cache. */
final class SpringCache extends AbstractValueAdaptingCache {
  private final String name;
  private final Cache<Object, Object> cache;
  private final @Nullable ContextCarrier carrier;
  private final Writer writer;

  /** Whether null is a value like any other. If not, the cache's rule for absence governs it. */
  private final boolean storesNull;

  SpringCache(
      String name,
      Cache<Object, Object> cache,
      boolean storesNull,
      @Nullable ContextCarrier carrier,
      Writer writer) {
    super(true);
    this.name = name;
    this.cache = cache;
    this.storesNull = storesNull;
    this.carrier = carrier;
    this.writer = writer;
  }

  @Override
  public String getName() {
    return name;
  }

  @Override
  public Cache<Object, Object> getNativeCache() {
    return cache;
  }

  @Override
  protected @Nullable Object lookup(Object key) {
    return cache.getIfPresent(key);
  }

  @Override
  public <T> @Nullable T get(Object key, Callable<T> valueLoader) {
    requireNonNull(key, "key");
    Function<Object, @Nullable Object> loader = k -> load(k, valueLoader);
    try {
      return decode(
          carrier == null
              ? cache.get(key, loader)
              : carrier.call(key, loader, carried -> cache.get(key, carried)));
    } catch (ValueRetrievalException e) {
      throw e;
    } catch (RuntimeException e) {
      // A timeout, say. As a fault of the cache, an error handler could answer it with a second,
      // unlimited call of the method.
      throw new ValueRetrievalException(key, valueLoader, e);
    }
  }

  private @Nullable Object load(Object key, Callable<?> valueLoader) {
    try {
      return encode(valueLoader.call());
    } catch (Exception e) {
      if (e instanceof InterruptedException) {
        Thread.currentThread().interrupt();
      }
      throw new ValueRetrievalException(key, valueLoader, e);
    }
  }

  @Override
  public @Nullable CompletableFuture<?> retrieve(Object key) {
    ValueWrapper hit = get(key);
    return hit == null ? null : CompletableFuture.completedFuture(hit);
  }

  @Override
  public <T> CompletableFuture<T> retrieve(Object key, Supplier<CompletableFuture<T>> valueLoader) {
    AsyncLoader loader = new AsyncLoader(valueLoader);
    CompletableFuture<Object> stored =
        carrier == null
            ? cache.getAsync(key, loader)
            : carrier.call(key, loader, carried -> cache.getAsync(key, carried));
    ThrowableWrapper thrown = loader.thrown;
    if (thrown != null && stored.isCompletedExceptionally()) {
      throw thrown; // The method threw instead of returning a future, and so does its proxy.
    }
    return stored.handle(
        (value, failure) -> {
          if (failure != null) {
            throw new CompletionException(original(failure));
          }
          return decode(value);
        });
  }

  /** Returns the method's own exception, also from a load that a blocking call began. */
  private static Throwable original(Throwable failure) {
    Throwable cause = failure.getCause();
    boolean wrapper =
        failure instanceof ValueRetrievalException
            || failure instanceof ThrowableWrapper
            || failure instanceof CompletionException;
    return wrapper && cause != null ? original(cause) : failure;
  }

  private final class AsyncLoader implements Function<Object, CompletableFuture<Object>> {
    private final Supplier<? extends CompletableFuture<?>> supplier;

    /** Read by the caller without ordering. If it misses this, its future has the same failure. */
    @Nullable ThrowableWrapper thrown;

    AsyncLoader(Supplier<? extends CompletableFuture<?>> supplier) {
      this.supplier = supplier;
    }

    @Override
    public CompletableFuture<Object> apply(Object key) {
      try {
        return supplier.get().thenApply(SpringCache.this::encode);
      } catch (ThrowableWrapper wrapper) {
        thrown = wrapper;
        return CompletableFuture.failedFuture(wrapper.getOriginal());
      }
    }
  }

  @Override
  public void put(Object key, @Nullable Object value) {
    writer.write(cache, requireNonNull(key, "key"), encode(value));
  }

  @Override
  public @Nullable ValueWrapper putIfAbsent(Object key, @Nullable Object value) {
    Object stored = encode(value);
    return toValueWrapper(
        stored == null ? cache.asMap().get(key) : cache.asMap().putIfAbsent(key, stored));
  }

  @Override
  public void evict(Object key) {
    writer.write(cache, requireNonNull(key, "key"), null);
  }

  @Override
  public boolean evictIfPresent(Object key) {
    boolean present = cache.asMap().remove(key) != null;
    writer.repeatAfterDeferred(() -> cache.invalidate(key));
    return present;
  }

  @Override
  public void clear() {
    writer.clear(cache);
  }

  @Override
  public boolean invalidate() {
    boolean hadEntries = !cache.asMap().isEmpty();
    cache.invalidateAll();
    writer.repeatAfterDeferred(cache::invalidateAll);
    return hadEntries;
  }

  /** Returns what to store for a value, or null for nothing. */
  @Nullable Object encode(@Nullable Object value) {
    return value == null && storesNull ? NullValue.INSTANCE : value;
  }

  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"}) // As Spring's interface has it.
  private <T> @Nullable T decode(@Nullable Object stored) {
    return (T) fromStoreValue(stored);
  }
}
