package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.spring.SpringCache.BulkLoader;
import dev.latchkey.spring.SpringCache.Nulls;
import dev.latchkey.spring.Transaction.Enlistment;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache.ValueRetrievalException;
import org.springframework.cache.interceptor.CacheErrorHandler;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import org.springframework.cache.support.NullValue;

/**
 * A cache that keeps what a transaction writes, and what it may have read uncommitted, from other
 * threads until it commits.
 *
 * <p>Loads are the exception, since holding their results back would end the sharing that {@code
 * sync=true} asks for. They stay shared until the transaction is known to change data. From then on
 * a missing key is loaded <i>privately</i>, with its result held back. A private load that fails is
 * repeated as a shared one that only throws the failure, so that the cache can answer with a stale
 * value and start its back-off.
 */
final class TransactionalCache extends SpringCache {
  /** A power of two. Keys that collide cost each other a call that a back-off would have saved. */
  private static final int REMEMBERED_FAILURES = 1_024;

  /** Counts the writes that took effect, so that a transaction can tell its results are current. */
  private final AtomicLong version = new AtomicLong();

  /** The marks of keys whose last load gave no value, for which the cache may have an answer. */
  private final AtomicIntegerArray failed = new AtomicIntegerArray(REMEMBERED_FAILURES);

  /** Stands in for a look at a stale value, which the cache does not show. */
  private volatile boolean hasHeldEditable;

  TransactionalCache(
      String name,
      Cache<Object, Object> cache,
      Nulls nulls,
      @Nullable Background background,
      @Nullable Duration sharedLifetime) {
    super(name, cache, nulls, background, sharedLifetime);
  }

  @Override
  long version() {
    return version.get();
  }

  @Override
  @Nullable Object read(Object key) {
    Transaction transaction = Synchronization.visible();
    if (transaction == null) {
      return super.read(key);
    }
    Object committed = transaction.hides(this, key) ? null : super.read(key);
    return committed != null ? committed : transaction.valueOf(this, key);
  }

  @Override
  Policy.Fill<Object> beginFill(Object key, @Nullable Enlistment enlistment) {
    Policy.Fill<Object> fill = super.beginFill(key, enlistment);
    if (enlistment == null) {
      return fill;
    }
    HeldFill held = new HeldFill(fill, version());
    if (!enlistment.defer(this, changes -> changes.hold(key, held))) {
      held.discard();
    }
    return held;
  }

  /** Returns this thread's transaction if it has evicted or put, or is about to. */
  private static @Nullable Transaction writing() {
    Transaction transaction =
        CallScope.isWriting() ? Transaction.current() : Synchronization.visible();
    return transaction != null && (transaction.hasWrites() || CallScope.isWriting())
        ? transaction
        : null;
  }

  /**
   * The shared way is safe where it does not run the method in the transaction: on a hit, in a
   * back-off, and for a blocking method that a timeout moves to the executor.
   */
  private boolean isPrivate(Transaction transaction, Object key, boolean blocking) {
    return transaction.hides(this, key)
        || (peek(key) == null
            && failed.get(slotOf(key)) != markOf(key)
            && !(blocking && getNativeCache().policy().loadTimeout().isPresent()));
  }

  @Override
  public <T> @Nullable T get(Object key, Callable<T> valueLoader) {
    Transaction transaction = writing();
    if (transaction == null || !isPrivate(transaction, key, /* blocking= */ true)) {
      return super.get(key, valueLoader);
    }
    Object stored = read(key);
    if (stored != null) {
      return decode(stored);
    }
    Miss miss = Miss.begin(this, key);
    try {
      return call(key, valueLoader, miss::filled);
    } catch (ValueRetrievalException e) {
      if (transaction.hides(this, key) || !isTheSources(e)) {
        throw e;
      }
      return super.get(
          key,
          () -> {
            throw (Exception) requireNonNull(e.getCause());
          });
    } finally {
      miss.abandon();
    }
  }

  @Override
  Map<Object, Object> getAll(Set<Object> keys, BulkLoader loader) {
    Transaction transaction = writing();
    if (transaction == null) {
      return super.getAll(keys, loader);
    }
    Set<Object> shared = new LinkedHashSet<>();
    Map<Object, Object> values = new HashMap<>();
    Map<Object, Miss> misses = new LinkedHashMap<>();
    try {
      for (Object key : keys) {
        if (!isPrivate(transaction, key, /* blocking= */ true)) {
          shared.add(key);
          continue;
        }
        Object stored = read(key);
        if (stored == null) {
          misses.put(key, Miss.begin(this, key));
        } else if (stored != NullValue.INSTANCE) {
          values.put(key, stored);
        }
      }
      if (!misses.isEmpty()) {
        values.putAll(loadPrivately(transaction, misses, loader));
      }
    } finally {
      misses.values().forEach(Miss::abandon);
    }
    values.putAll(super.getAll(shared, loader));
    return values;
  }

  private Map<Object, Object> loadPrivately(
      Transaction transaction, Map<Object, Miss> misses, BulkLoader loader) {
    Set<Object> keys = misses.keySet();
    Map<Object, @Nullable Object> loaded;
    try {
      loaded = call(keys, () -> loader.load(keys), Function.identity());
    } catch (ValueRetrievalException e) {
      if (keys.stream().anyMatch(key -> transaction.hides(this, key))
          || !(e.getCause() instanceof RuntimeException failure)) {
        throw e;
      }
      return super.getAll(
          keys,
          missing -> {
            throw failure;
          });
    }
    Map<Object, Object> values = new HashMap<>();
    loaded.forEach(
        (key, value) -> {
          requireNonNull(misses.get(key)).fill(value);
          if (value != null) {
            values.put(key, value);
          }
        });
    return values;
  }

  @Override
  public <T> CompletableFuture<T> retrieve(Object key, Supplier<CompletableFuture<T>> valueLoader) {
    Transaction transaction = writing();
    if (transaction == null || !isPrivate(transaction, key, /* blocking= */ false)) {
      return super.retrieve(key, valueLoader);
    }
    Object stored = read(key);
    if (stored != null) {
      return CompletableFuture.completedFuture(decode(stored));
    }
    boolean hidden = transaction.hides(this, key);
    Miss miss = Miss.begin(this, key);
    CompletableFuture<T> result;
    try {
      result = valueLoader.get().thenApply(miss::filled);
    } catch (ThrowableWrapper thrown) {
      miss.abandon();
      if (hidden) {
        throw thrown;
      }
      return super.retrieve(
          key,
          () -> {
            throw thrown;
          });
    }
    getNativeCache().policy().loadTimeout().ifPresent(limit -> timeOut(result, key, limit));
    return result
        .whenComplete((value, failure) -> miss.abandon())
        .exceptionallyCompose(
            failure ->
                hidden
                    ? CompletableFuture.failedFuture(failure)
                    : super.retrieve(key, () -> CompletableFuture.failedFuture(original(failure))));
  }

  private static void timeOut(CompletableFuture<?> result, Object key, Duration limit) {
    var timer =
        new CompletableFuture<Boolean>()
            .completeOnTimeout(true, NANOSECONDS.convert(limit), NANOSECONDS);
    var unusedEnd = result.whenComplete((value, failure) -> timer.complete(false));
    Runnable fail =
        () ->
            result.completeExceptionally(
                new WaitTimeoutException("The load of " + key + " took longer than " + limit));
    var unusedTimeout =
        timer.thenAccept(
            late -> {
              if (late) {
                // The caller's callbacks may block, and the whole JVM shares the timer's thread.
                Thread thread = new Thread(null, fail, "latchkey-timeout", 0, false);
                thread.setDaemon(true);
                thread.start();
              }
            });
  }

  private static boolean isTheSources(ValueRetrievalException failure) {
    return failure.getCause() instanceof Exception && !Thread.currentThread().isInterrupted();
  }

  /** A shared load that ran in a writing transaction after all is beaten, and so never stored. */
  @Override
  void loaded(Map<Object, @Nullable Object> values, @Nullable Enlistment enlistment) {
    values.forEach(
        (key, stored) -> {
          if (stored == null) {
            loadFailed(key);
          } else if (failed.get(slotOf(key)) == markOf(key)) {
            failed.set(slotOf(key), 0);
          }
        });
    if (enlistment != null && enlistment.afterWrite()) {
      getNativeCache().invalidateAll(values.keySet());
    } else {
      super.loaded(values, enlistment);
    }
  }

  @Override
  void loadFailed(Object key) {
    failed.set(slotOf(key), markOf(key));
  }

  private static int slotOf(Object key) {
    int hash = key.hashCode();
    return (hash ^ (hash >>> 16)) & (REMEMBERED_FAILURES - 1);
  }

  /** Never 0, which is an empty slot. */
  private static int markOf(Object key) {
    return key.hashCode() | Integer.MIN_VALUE;
  }

  @Override
  @Nullable Object encode(@Nullable Object value) {
    if (!hasHeldEditable && Editable.is(value)) {
      hasHeldEditable = true;
    }
    return super.encode(value);
  }

  @Override
  void evictIfEditable(Object key) {
    Object present = peek(key);
    if (present == null ? hasHeldEditable : Editable.is(present)) {
      writeNow(key, null);
    }
  }

  @Override
  void clearIfEditable() {
    if (hasHeldEditable || getNativeCache().asMap().values().stream().anyMatch(Editable::is)) {
      clearNow();
    }
  }

  @Override
  void write(Object key, @Nullable Object stored) {
    Enlistment began = CallScope.enlistment();
    Object trusted = began != null && began.isUndone() ? null : stored;
    CacheErrorHandler handler = CallScope.errorHandler();
    Deferral deferral = defer(changes -> changes.write(key, trusted, handler));
    if (deferral != Deferral.DEFERRED) {
      writeNow(key, deferral == Deferral.NONE ? trusted : null);
    }
  }

  @Override
  public void clear() {
    CacheErrorHandler handler = CallScope.errorHandler();
    if (defer(changes -> changes.clear(handler)) != Deferral.DEFERRED) {
      clearNow();
    }
  }

  private enum Deferral {
    NONE,
    DEFERRED,
    /** The method ended outside its caller's transaction, and may have committed by itself. */
    DEFERRED_FROM_ELSEWHERE
  }

  private Deferral defer(Consumer<PendingChanges> change) {
    Enlistment began = CallScope.enlistment();
    Transaction current = Transaction.current();
    if (began != null && began.transaction() != current && began.defer(this, change)) {
      return Deferral.DEFERRED_FROM_ELSEWHERE;
    }
    if (current == null || !current.join().defer(this, change)) {
      return Deferral.NONE;
    }
    // The transaction that happens to complete a future need not be the one that changed the row.
    return AsyncWrite.isUnderWay() && (began == null || began.transaction() != current)
        ? Deferral.DEFERRED_FROM_ELSEWHERE
        : Deferral.DEFERRED;
  }

  @Override
  void writeNow(Object key, @Nullable Object stored) {
    version.incrementAndGet();
    super.writeNow(key, stored);
  }

  @Override
  void clearNow() {
    version.incrementAndGet();
    super.clearNow();
  }

  /** Evicts at once, and again at the commit, so that no earlier put of the transaction stays. */
  @Override
  public boolean evictIfPresent(Object key) {
    version.incrementAndGet();
    CacheErrorHandler handler = CallScope.errorHandler();
    var unused = defer(changes -> changes.write(key, null, handler));
    return super.evictIfPresent(key);
  }

  @Override
  public boolean invalidate() {
    version.incrementAndGet();
    CacheErrorHandler handler = CallScope.errorHandler();
    var unused = defer(changes -> changes.clear(handler));
    return super.invalidate();
  }
}
