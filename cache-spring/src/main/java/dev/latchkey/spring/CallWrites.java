package dev.latchkey.spring;

import dev.latchkey.spring.Interceptor.Operation;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiConsumer;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache;
import org.springframework.cache.interceptor.CacheEvictOperation;
import org.springframework.cache.interceptor.CacheableOperation;

/**
 * The puts and evictions that follow one call's method, and what replaces them if it ends badly.
 */
final class CallWrites {
  private final CallScope call;
  private final List<Operation> operations;
  private final @Nullable Object[] arguments;

  CallWrites(CallScope call, List<Operation> operations, @Nullable Object[] arguments) {
    this.call = call;
    this.operations = operations;
    this.arguments = arguments;
  }

  /** Returns whether any of them stores the result. */
  boolean store() {
    return !operations.stream().allMatch(CallWrites::evicts);
  }

  boolean evictByResult() {
    return operations.stream().anyMatch(operation -> evicts(operation) && operation.usesResult());
  }

  private static boolean evicts(Operation operation) {
    return operation.getOperation() instanceof CacheEvictOperation;
  }

  /** Makes them in Spring's order: the fills, the puts, and then the evictions. */
  void make(@Nullable Object result) {
    try {
      for (Operation operation : operations) {
        if (operation.getOperation() instanceof CacheableOperation) {
          operation.write(result);
        }
      }
      for (Operation operation : operations) {
        if (!(operation.getOperation() instanceof CacheableOperation) && !evicts(operation)) {
          operation.write(result);
        }
      }
      for (Operation operation : operations) {
        if (operation.getOperation() instanceof CacheEvictOperation evict
            && !evict.isBeforeInvocation()) {
          operation.write(result);
        }
      }
    } catch (RuntimeException e) {
      evictInstead();
      throw e;
    }
  }

  /** The source may have changed, but the method was cancelled or one of the writes has failed. */
  void evictInstead() {
    forEachCache(
        (operation, cache) -> {
          if (operation.clears()) {
            cache.clear();
          } else {
            operation.keysWithoutResult().forEach(cache::evict);
          }
        });
  }

  /**
   * Spring neither puts nor evicts after a failure. But the cached object may have been edited for
   * the write that failed: if it is an argument, or a transaction has rolled back or is about to.
   */
  void evictEdited() {
    forEachCache(
        (operation, view) ->
            evictEdited(operation, view instanceof ForwardingCache ours ? ours.cache : view));
  }

  /**
   * Visits Latchkey's caches, for each put and eviction that the call may have been due to make.
   */
  private void forEachCache(BiConsumer<Operation, Cache> action) {
    for (Operation operation : operations) {
      if (!(operation.getOperation() instanceof CacheableOperation)
          && operation.mightHaveApplied()) {
        for (Cache cache : operation.getCaches()) {
          try {
            if (ForwardingCache.isOurs(cache)) {
              action.accept(operation, cache);
            }
          } catch (RuntimeException e) {
            // The caller is to get the call's own failure.
            LogFactory.getLog(CachedCall.class).warn("Cannot evict from " + cache.getName(), e);
          }
        }
      }
    }
  }

  private void evictEdited(Operation operation, Cache cache) {
    if (operation.clears()) {
      evictArguments((dev.latchkey.Cache<?, ?>) cache.getNativeCache());
      return;
    }
    for (Object key : operation.keysWithoutResult()) {
      if (cache instanceof SpringCache ours) {
        if (mayBeEdited(ours.peek(key))) {
          ours.writeNow(key, null);
        }
      } else if (mayBeEdited(cache.get(key, Object.class))) {
        cache.evictIfPresent(key);
      }
    }
  }

  /** Clearing the cache instead would let one failed write in an outage cost every stale value. */
  private <K> void evictArguments(dev.latchkey.Cache<K, ?> cache) {
    if (Arrays.stream(arguments).anyMatch(Editable::is)) {
      cache
          .asMap()
          .forEach(
              (key, value) -> {
                if (isArgument(value) && Editable.is(value)) {
                  cache.invalidate(key);
                }
              });
    }
  }

  private boolean mayBeEdited(@Nullable Object value) {
    return Editable.is(value)
        && (call.sawRollback || Transaction.current() != null || isArgument(value));
  }

  private boolean isArgument(@Nullable Object value) {
    for (Object given : arguments) {
      if (given == value) {
        return true;
      }
    }
    return false;
  }
}
