package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import dev.latchkey.spring.Transaction.Enlistment;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache.ValueRetrievalException;
import org.springframework.cache.interceptor.CacheErrorHandler;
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

  /** Calls a bulk method with the ids of these keys, and returns its values by key. */
  interface BulkLoader {
    Map<Object, @Nullable Object> load(Set<Object> keys);
  }

  private final String name;
  private final Cache<Object, Object> cache;
  private final Nulls nulls;
  private final @Nullable Duration sharedLifetime;

  /** Null if loaders always stay on their caller's thread. */
  private final @Nullable Background background;

  /** Spares the hits of a cache without bulk methods a look at {@link OwnLoads}. */
  private volatile boolean loadsInBulk;

  /** Does the same while no method is loading. Counted only where a load may be a refresh. */
  private final AtomicInteger runningLoads = new AtomicInteger();

  /** The context holds its managers weakly, and must close one whose cache is still in use. */
  private @Nullable Object manager;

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
    Misses replay = sharedLifetime == null ? null : Misses.current();
    if (replay != null && replay.answer() != null) {
      return replay.answer();
    }
    Object stored = isRefreshingBehindDecorator(key) ? null : read(key);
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

  /** A shared cache always has one. */
  final Background background() {
    return requireNonNull(background);
  }

  final void belongTo(LatchkeyCacheManager owner) {
    manager = owner;
  }

  final boolean belongsTo(LatchkeyCacheManager owner) {
    return manager == owner;
  }

  /** Returns the stored value as this thread is to see it. */
  @Nullable Object read(Object key) {
    return isLoadingInBulk(key) ? null : cache.getIfPresent(key);
  }

  /** Returns what other threads would find, without counting as a use. */
  final @Nullable Object peek(Object key) {
    return cache.policy().getIfPresentQuietly(key);
  }

  /** Returns whether this thread is inside a bulk method that is loading the key. */
  final boolean isLoadingInBulk(Object key) {
    return loadsInBulk && OwnLoads.include(this, key, /* onlyInBulk= */ true);
  }

  /**
   * Returns whether this thread is inside a method that may be refreshing the key. A cached method
   * that it calls must miss, or the old value would be renewed for ever.
   */
  final boolean mayBeRefreshing(Object key) {
    return background != null
        && runningLoads.get() != 0
        && OwnLoads.include(this, key, /* onlyInBulk= */ false);
  }

  /** A lookup made by hand still finds the old value, for a conditional request say. */
  private boolean isRefreshingBehindDecorator(Object key) {
    return mayBeRefreshing(key) && Misses.current() != null;
  }

  Policy.Fill<Object> beginFill(Object key, @Nullable Enlistment enlistment) {
    return cache.policy().beginFill(key);
  }

  /** Comes just before a load's values are stored. A null may be remembered as an absence. */
  void loaded(Map<Object, @Nullable Object> values, @Nullable Enlistment enlistment) {
    if (enlistment != null) {
      enlistment.stored(this, values);
    }
  }

  // A cache that writes at once has nothing to do in these four.

  void loadFailed(Object key) {}

  void evictIfEditable(Object key) {}

  void clearIfEditable() {}

  long version() {
    return 0;
  }

  /**
   * A timeout moves a load out of the transaction, so the transaction's own next read caches the
   * old row again. Its evictions are therefore repeated at the commit; null stands for all keys.
   */
  private void repeatAtCommit(@Nullable Object key) {
    Enlistment owner = Transaction.enlist(); // Also follows it, before another can suspend it.
    if (owner != null && cache.policy().loadTimeout().isPresent()) {
      CacheErrorHandler handler = CallScope.errorHandler();
      owner.defer(
          this,
          changes -> {
            if (key == null) {
              changes.clear(handler);
            } else {
              changes.write(key, null, handler);
            }
          });
    }
  }

  @Override
  public <T> @Nullable T get(Object key, Callable<T> valueLoader) {
    requireNonNull(key, "key");
    if (isLoadingInBulk(key)) {
      return call(key, valueLoader, Function.identity());
    }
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
    Enlistment enlistment = Transaction.enlist();
    Object stored = run(Set.of(key), false, () -> call(key, valueLoader, this::encode));
    loaded(Collections.singletonMap(key, stored), enlistment);
    return stored;
  }

  private <T extends @Nullable Object> T run(Set<Object> keys, boolean bulk, Supplier<T> load) {
    if (background != null) {
      runningLoads.incrementAndGet();
    }
    try {
      return OwnLoads.run(this, keys, bulk, load);
    } catch (RuntimeException e) {
      keys.forEach(this::loadFailed);
      throw e;
    } finally {
      if (background != null) {
        runningLoads.decrementAndGet();
      }
    }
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
  Map<Object, Object> getAll(Set<Object> keys, BulkLoader bulkLoader) {
    Set<Object> own = new LinkedHashSet<>();
    Set<Object> rest = keys;
    if (OwnLoads.exist()) {
      keys.stream().filter(key -> OwnLoads.include(this, key, false)).forEach(own::add);
      rest = new LinkedHashSet<>(keys);
      rest.removeAll(own);
    }
    Function<Set<Object>, Map<Object, Object>> loader = missing -> loadAll(missing, bulkLoader);
    Map<Object, Object> found =
        new HashMap<>(
            background == null ? cache.getAll(rest, loader) : background.getAll(rest, loader));
    if (!own.isEmpty()) {
      found.putAll(call(own, () -> bulkLoader.load(own), this::encodeAll));
    }
    found.values().removeIf(stored -> stored == NullValue.INSTANCE);
    return found;
  }

  /** Calls a bulk method, and returns what to store. */
  final Map<Object, Object> loadAll(Set<Object> keys, BulkLoader bulkLoader) {
    if (!loadsInBulk) {
      loadsInBulk = true;
    }
    Enlistment enlistment = Transaction.enlist();
    Map<Object, Object> values =
        run(keys, true, () -> call(keys, () -> bulkLoader.load(keys), this::encodeAll));
    Map<Object, @Nullable Object> withAbsent = new HashMap<>(values);
    keys.forEach(key -> withAbsent.putIfAbsent(key, null));
    loaded(withAbsent, enlistment);
    return values;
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
    Object stored = isRefreshingBehindDecorator(key) ? null : read(key);
    if (stored != null) {
      return CompletableFuture.completedFuture(wrap(stored));
    }
    Misses misses = Misses.current();
    if (misses != null) {
      misses.add(this, key);
    }
    return null;
  }

  @Override
  public <T> CompletableFuture<T> retrieve(Object key, Supplier<CompletableFuture<T>> valueLoader) {
    if (isLoadingInBulk(key)) {
      return valueLoader.get();
    }
    AsyncLoader loader = new AsyncLoader(valueLoader);
    CompletableFuture<Object> stored = getOrLoadAsync(key, loader);
    ThrowableWrapper thrown = loader.thrown;
    if (thrown != null && stored.isCompletedExceptionally()) {
      throw thrown; // The method threw instead of returning a future, and so does its proxy.
    }
    Object hit = stored.isDone() && !stored.isCompletedExceptionally() ? stored.join() : null;
    if (hit != null) {
      return CompletableFuture.completedFuture(decode(hit));
    }
    CompletableFuture<Boolean> left = new CompletableFuture<>();
    CompletableFuture<T> result =
        cancelledBy(left, stored)
            .thenCompose(
                value ->
                    leftOutByBulkMethod(value)
                        ? cancelledBy(left, getOrLoadAsync(key, loader))
                        : CompletableFuture.completedFuture(value))
            .<T>thenApply(this::decode)
            .exceptionally(
                failure -> {
                  throw new CompletionException(original(failure));
                });
    var unused = result.whenComplete((value, failure) -> left.complete(true));
    return result;
  }

  /** A stalled load keeps each waiter until the future that the cache gave it is done. */
  private static CompletableFuture<Object> cancelledBy(
      CompletableFuture<?> left, CompletableFuture<Object> waiting) {
    var unused = left.thenRun(() -> waiting.cancel(false));
    return waiting;
  }

  private CompletableFuture<Object> getOrLoadAsync(Object key, AsyncLoader loader) {
    return background == null ? cache.getAsync(key, loader) : background.getAsync(key, loader);
  }

  /** Returns the method's own exception, also from a load that a blocking call began. */
  static Throwable original(Throwable failure) {
    if (failure instanceof ThrowableWrapper methods) {
      return methods.getOriginal();
    }
    Throwable cause = failure.getCause();
    boolean wrapper =
        failure instanceof ValueRetrievalException || failure instanceof CompletionException;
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
      Enlistment enlistment = Transaction.enlist();
      try {
        CompletableFuture<?> result = run(Set.of(key), false, supplier::get);
        if (background != null) {
          background.cancelOnCloseIfRefresh(key, result);
        }
        return result
            .thenApply(SpringCache.this::encode)
            .whenComplete(
                (stored, failure) -> {
                  if (failure == null) {
                    loaded(Collections.singletonMap(key, stored), enlistment);
                  } else {
                    loadFailed(key);
                  }
                });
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
    if (misses != null && misses.fill(this, key, value)) {
      return;
    }
    try {
      write(key, encode(value));
    } catch (RuntimeException refused) {
      if (misses != null || CallScope.isWriting()) {
        write(key, null); // The method has changed the source, so the old value is out of date.
      }
      throw refused;
    }
  }

  /** Stores the value, or removes the key's value if it is null. */
  void write(Object key, @Nullable Object stored) {
    if (stored == null) {
      repeatAtCommit(key);
      writeNow(key, null);
      return;
    }
    Enlistment began = CallScope.enlistment();
    Enlistment owner = began != null && began.isOpenOrUndone() ? began : Transaction.enlist();
    boolean undone = owner != null && owner.isUndone();
    writeNow(key, undone ? null : stored);
    // A put made by hand may be meant to outlive a rollback, as a count of failed log-ins is.
    if (owner != null && !undone && (CallScope.isWriting() || Misses.current() != null)) {
      owner.stored(this, Collections.singletonMap(key, stored));
    }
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
    repeatAtCommit(requireNonNull(key, "key"));
    return cache.asMap().remove(key) != null;
  }

  @Override
  public void clear() {
    repeatAtCommit(null);
    clearNow();
  }

  void clearNow() {
    cache.invalidateAll();
  }

  @Override
  public boolean invalidate() {
    repeatAtCommit(null);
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
  @Nullable Object encode(@Nullable Object value) {
    return value == null && nulls == Nulls.ABSENT ? null : toStoreValue(value);
  }

  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"}) // As Spring's interface has it.
  final <T> @Nullable T decode(@Nullable Object stored) {
    return (T) fromStoreValue(stored);
  }
}
