package dev.latchkey.spring;

import dev.latchkey.Cache;
import dev.latchkey.Policy;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A cache that keeps what a transaction writes, and what it may have read uncommitted, from other
 * threads until it commits.
 *
 * <p>Loads are the exception, since holding their results back would end the sharing that {@code
 * sync=true} asks for. They stay shared until the transaction is known to change data, and what
 * they stored is evicted unless it commits.
 */
final class TransactionalCache extends SpringCache {
  /** Counts the writes that took effect, so that a transaction can tell its results are current. */
  private final AtomicLong version = new AtomicLong();

  TransactionalCache(
      String name,
      Cache<Object, Object> cache,
      Nulls nulls,
      @Nullable Background background,
      @Nullable Duration sharedLifetime) {
    super(name, cache, nulls, background, sharedLifetime);
  }

  long version() {
    return version.get();
  }

  @Override
  @Nullable Object read(Object key) {
    PendingChanges changes = Transaction.changesSoFar(this);
    if (changes == null) {
      return super.read(key);
    }
    Object committed = changes.hides(key) ? null : super.read(key);
    return committed != null ? committed : changes.valueOf(key);
  }

  @Override
  Policy.Fill<Object> beginFill(Object key) {
    Policy.Fill<Object> fill = getNativeCache().policy().beginFill(key);
    return Transaction.mayChangeData() ? Transaction.changesTo(this).hold(key, fill) : fill;
  }

  @Override
  boolean sharesLoads() {
    return !Transaction.changesData();
  }

  @Override
  public <T> @Nullable T get(Object key, Callable<T> valueLoader) {
    if (sharesLoads()) {
      return super.get(key, valueLoader);
    }
    Object stored = read(key);
    if (stored != null) {
      return decode(stored);
    }
    Policy.Fill<Object> fill = beginFill(key);
    try {
      return call(key, valueLoader, value -> filled(fill, value));
    } finally {
      fill.abandon();
    }
  }

  @Override
  public <T> CompletableFuture<T> retrieve(Object key, Supplier<CompletableFuture<T>> valueLoader) {
    if (sharesLoads()) {
      return super.retrieve(key, valueLoader);
    }
    Object stored = read(key);
    if (stored != null) {
      return CompletableFuture.completedFuture(decode(stored));
    }
    Policy.Fill<Object> fill = beginFill(key);
    return valueLoader
        .get()
        .thenApply(value -> filled(fill, value))
        .whenComplete((value, failure) -> fill.abandon());
  }

  private <T extends @Nullable Object> T filled(Policy.Fill<Object> fill, T value) {
    complete(fill, value);
    return value;
  }

  @Override
  void write(Object key, @Nullable Object stored) {
    if (Transaction.isActive()) {
      Transaction.changesTo(this).write(key, stored);
    } else {
      writeNow(key, stored);
    }
  }

  @Override
  void writeNow(Object key, @Nullable Object stored) {
    version.incrementAndGet();
    super.writeNow(key, stored);
  }

  @Override
  public void clear() {
    if (Transaction.isActive()) {
      Transaction.changesTo(this).clear();
    } else {
      clearNow();
    }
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
    if (Transaction.isActive()) {
      evict(key);
    }
    return super.evictIfPresent(key);
  }

  @Override
  public boolean invalidate() {
    version.incrementAndGet();
    if (Transaction.isActive()) {
      clear();
    }
    return super.invalidate();
  }
}
