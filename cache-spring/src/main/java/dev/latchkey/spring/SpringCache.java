package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import org.springframework.cache.support.AbstractValueAdaptingCache;
import org.springframework.cache.support.NullValue;

/**
 * Spring's view of a Latchkey cache. Its writes take effect at once, and a rollback evicts the
 * results that the transaction's methods stored.
 */
sealed class SpringCache extends AbstractValueAdaptingCache permits TransactionalCache {
  /** What becomes of a null result. */
  enum Nulls {
    STORED,
    /** The cache's rule for absence governs it. */
    ABSENT,
    REFUSED
  }

  private final String name;
  private final Cache<Object, Object> cache;
  private final Nulls nulls;
  private final @Nullable Duration sharedLifetime;

  /** Null if loaders always stay on their caller's thread. */
  private final @Nullable Background background;

  SpringCache(
      String name,
      Cache<Object, Object> cache,
      Nulls nulls,
      @Nullable Background background,
      @Nullable Duration sharedLifetime) {
    super(nulls != Nulls.REFUSED);
    this.name = name;
    this.cache = cache;
    this.nulls = nulls;
    this.background = background;
    this.sharedLifetime = sharedLifetime;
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
  protected final @Nullable Object lookup(Object key) {
    Object stored = read(key);
    Misses misses = stored == null ? Misses.current() : null;
    return misses == null ? stored : misses.lookUp(this, key);
  }

  final @Nullable ValueWrapper wrap(@Nullable Object stored) {
    return toValueWrapper(stored);
  }

  /** Returns the {@code share} property, or null if the cache is not shared between instances. */
  final @Nullable Duration sharedLifetime() {
    return sharedLifetime;
  }

  /** Spring calls the method as this future completes, so that happens in the caller's context. */
  final CompletableFuture<?> awaitShared(Object key, Policy.Fill<Object> fill) {
    var answer = new CompletableFuture<@Nullable ValueWrapper>();
    CompletableFuture<@Nullable Object> lookup = fill.lookUpAsync();
    var unused =
        requireNonNull(background)
            .after(lookup, () -> answer.complete(wrap(lookup.join())))
            .exceptionally(answer::completeExceptionally);
    return answer;
  }

  @Nullable Object read(Object key) {
    return cache.getIfPresent(key);
  }

  Policy.Fill<Object> beginFill(Object key) {
    evictUnlessCommitted(key);
    return cache.policy().beginFill(key);
  }

  final void complete(Policy.Fill<Object> fill, @Nullable Object value) {
    Object stored = encode(value);
    if (stored != null) {
      fill.store(stored);
    }
  }

  /** Returns whether a load on this thread may be seen by other callers at once. */
  boolean sharesLoads() {
    return true;
  }

  /** Comes on the thread of a method whose result for this key everyone will see at once. */
  private void evictUnlessCommitted(Object key) {
    if (Transactions.PRESENT) {
      Transaction.evictUnlessCommitted(this, key);
    }
  }

  @Override
  public <T> @Nullable T get(Object key, Callable<T> valueLoader) {
    requireNonNull(key, "key");
    Function<Object, @Nullable Object> loader = k -> load(k, valueLoader);
    try {
      Object stored = getOrLoad(key, loader);
      return decode(leftOutByBulkMethod(stored) ? getOrLoad(key, loader) : stored);
    } catch (ValueRetrievalException e) {
      throw e;
    } catch (RuntimeException e) {
      // A timeout, say. As a fault of the cache, an error handler could answer it with a second,
      // unlimited call of the method.
      throw new ValueRetrievalException(key, valueLoader, e);
    }
  }

  private @Nullable Object getOrLoad(Object key, Function<Object, @Nullable Object> loader) {
    return background == null ? cache.get(key, loader) : background.get(key, loader);
  }

  /**
   * Only this key's own method can say what its absence means: it may throw, for example. So the
   * caller asks again, but only once, since a customizer may have made the cache remember absence.
   */
  private boolean leftOutByBulkMethod(@Nullable Object stored) {
    return stored == null && nulls != Nulls.ABSENT;
  }

  private @Nullable Object load(Object key, Callable<?> valueLoader) {
    evictUnlessCommitted(key);
    return call(key, valueLoader, this::encode);
  }

  /** Calls a loader and finishes its result, failing in the way that Spring expects of a cache. */
  static <T extends @Nullable Object, R extends @Nullable Object> R call(
      Object key, Callable<T> valueLoader, Function<T, R> finish) {
    try {
      return finish.apply(valueLoader.call());
    } catch (Exception e) {
      if (e instanceof InterruptedException) {
        Thread.currentThread().interrupt();
      }
      throw new ValueRetrievalException(key, valueLoader, e);
    }
  }

  /**
   * Returns the values of the keys, loading those that are neither present nor being loaded. A key
   * with a cached null is left out.
   *
   * @throws ValueRetrievalException with the failure of this loader or of one that it waited for
   */
  final Map<Object, Object> getAll(
      Set<Object> keys, Function<Set<Object>, Map<Object, @Nullable Object>> bulkLoader) {
    Function<Set<Object>, Map<Object, Object>> loader = missing -> loadAll(missing, bulkLoader);
    Map<Object, Object> found =
        new HashMap<>(
            background == null ? cache.getAll(keys, loader) : background.getAll(keys, loader));
    found.values().removeIf(stored -> stored == NullValue.INSTANCE);
    return found;
  }

  /** Calls a bulk method, and returns what to store. */
  final Map<Object, Object> loadAll(
      Set<Object> keys, Function<Set<Object>, Map<Object, @Nullable Object>> bulkLoader) {
    keys.forEach(this::evictUnlessCommitted);
    return call(keys, () -> bulkLoader.apply(keys), this::encodeAll);
  }

  private Map<Object, Object> encodeAll(Map<Object, @Nullable Object> values) {
    Map<Object, Object> encoded = new HashMap<>();
    values.forEach(
        (key, value) -> {
          Object stored = encode(value);
          if (stored != null) {
            encoded.put(key, stored);
          }
        });
    return encoded;
  }

  @Override
  public @Nullable CompletableFuture<?> retrieve(Object key) {
    Object stored = read(key);
    if (stored != null) {
      return CompletableFuture.completedFuture(wrap(stored));
    }
    Misses misses = Misses.current();
    return misses == null ? null : misses.lookUpAsync(this, key);
  }

  @Override
  public <T> CompletableFuture<T> retrieve(Object key, Supplier<CompletableFuture<T>> valueLoader) {
    AsyncLoader loader = new AsyncLoader(valueLoader);
    CompletableFuture<Object> stored = getOrLoadAsync(key, loader);
    ThrowableWrapper thrown = loader.thrown;
    if (thrown != null && stored.isCompletedExceptionally()) {
      throw thrown; // The method threw instead of returning a future, and so does its proxy.
    }
    return stored
        .thenCompose(
            value ->
                leftOutByBulkMethod(value)
                    ? getOrLoadAsync(key, loader)
                    : CompletableFuture.completedFuture(value))
        .<T>thenApply(this::decode)
        .exceptionally(
            failure -> {
              throw new CompletionException(original(failure));
            });
  }

  private CompletableFuture<Object> getOrLoadAsync(Object key, AsyncLoader loader) {
    return background == null ? cache.getAsync(key, loader) : background.getAsync(key, loader);
  }

  /** Returns the method's own exception, also from a load that a blocking call began. */
  static Throwable original(Throwable failure) {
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
      evictUnlessCommitted(key);
      try {
        CompletableFuture<?> result = supplier.get();
        if (background != null) {
          background.cancelOnCloseIfRefresh(key, result);
        }
        return result.thenApply(SpringCache.this::encode);
      } catch (ThrowableWrapper wrapper) {
        thrown = wrapper;
        return CompletableFuture.failedFuture(wrapper.getOriginal());
      }
    }
  }

  @Override
  public void put(Object key, @Nullable Object value) {
    requireNonNull(key, "key");
    Misses misses = Misses.current();
    if (misses == null || !misses.fill(this, key, value)) {
      write(key, encode(value));
    }
  }

  /** Stores the value, or removes the key's value if it is null. */
  void write(Object key, @Nullable Object stored) {
    // A put made by hand may be meant to outlive a rollback, as a count of failed log-ins is.
    if (stored != null && (Interceptor.insideWritingMethod() || Misses.current() != null)) {
      evictUnlessCommitted(key);
    }
    writeNow(key, stored);
  }

  /** As {@link #write}, whatever becomes of this thread's transaction. */
  void writeNow(Object key, @Nullable Object stored) {
    if (stored == null) {
      cache.invalidate(key);
    } else {
      cache.put(key, stored);
    }
  }

  @Override
  public @Nullable ValueWrapper putIfAbsent(Object key, @Nullable Object value) {
    Object stored = encode(value);
    return toValueWrapper(
        stored == null ? cache.asMap().get(key) : cache.asMap().putIfAbsent(key, stored));
  }

  @Override
  public void evict(Object key) {
    write(requireNonNull(key, "key"), null);
  }

  @Override
  public boolean evictIfPresent(Object key) {
    return cache.asMap().remove(key) != null;
  }

  @Override
  public void clear() {
    clearNow();
  }

  void clearNow() {
    cache.invalidateAll();
  }

  @Override
  public boolean invalidate() {
    boolean hadEntries = !cache.asMap().isEmpty();
    cache.invalidateAll();
    return hadEntries;
  }

  final void stopRefreshes() {
    if (background != null) {
      background.close();
    }
  }

  /** Returns what to store for a value, or null for nothing. */
  private @Nullable Object encode(@Nullable Object value) {
    return value == null && nulls == Nulls.ABSENT ? null : toStoreValue(value);
  }

  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"}) // As Spring's interface has it.
  final <T> @Nullable T decode(@Nullable Object stored) {
    return (T) fromStoreValue(stored);
  }
}
