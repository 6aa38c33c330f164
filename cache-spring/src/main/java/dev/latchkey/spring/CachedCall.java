package dev.latchkey.spring;

import dev.latchkey.spring.Interceptor.Operation;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.aopalliance.intercept.MethodInvocation;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache;
import org.springframework.cache.interceptor.CacheOperationInvoker;
import org.springframework.cache.interceptor.CachePutOperation;
import org.springframework.cache.interceptor.CacheableOperation;
import org.springframework.core.ReactiveAdapterRegistry;

/** One call of a cached method that takes Spring's way. */
final class CachedCall extends CallScope implements CacheOperationInvoker {
  private final MethodInvocation invocation;
  private final @Nullable AsyncResult async;
  private final List<Operation> operations = new ArrayList<>(1);
  private @Nullable Collection<? extends Cache> resolved;
  private boolean reads;
  private boolean invoked;

  /** Whether the caller has gone on. A refresh reads it on another thread. */
  private volatile boolean over;

  CachedCall(
      Interceptor interceptor,
      MethodInvocation invocation,
      @Nullable AsyncResult async,
      @Nullable Collection<? extends Cache> resolved) {
    super(interceptor, null);
    this.invocation = invocation;
    this.async = async;
    this.resolved = resolved;
  }

  boolean isAsync() {
    return async != null;
  }

  /** Returns them only once, so that a call from inside the method does not take them too. */
  @Nullable Collection<? extends Cache> takeResolvedCaches() {
    Collection<? extends Cache> caches = resolved;
    resolved = null;
    return caches;
  }

  /** After a lookup, Spring may leave the other operations, and the method, to another thread. */
  void add(Operation operation) {
    operations.add(operation);
    reads |= operation.getOperation() instanceof CacheableOperation;
    if (async != null && reads && operations.size() > 1) {
      operations.forEach(Operation::resolveForTheEnd);
    }
  }

  @Override
  public @Nullable Object invoke() {
    invoked = true;
    for (Operation operation : operations) {
      operation.lookUpTheRest();
    }
    SharedMiss shared = async == null ? null : sharedMiss();
    if (async != null && shared != null) {
      return async.afterLookUp(shared);
    }
    checkArguments();
    Object result = Interceptor.proceed(invocation);
    checkArguments();
    if (async != null && !reads) {
      operations.forEach(Operation::resolveForTheEnd);
    }
    return result;
  }

  /** Only a blocking caller that is still waiting cannot have changed them. */
  private void checkArguments() {
    if (over && async == null) {
      operations.forEach(Operation::requireSameKey);
    }
  }

  /** Returns null if no shared cache has missed, or if a put needs the method's own result. */
  private @Nullable SharedMiss sharedMiss() {
    SharedMiss first = null;
    for (Operation operation : operations) {
      if (operation.getOperation() instanceof CachePutOperation) {
        return null;
      }
      for (Cache cache : operation.getCaches()) {
        if (first == null && cache instanceof CacheableCall view) {
          Miss miss = view.sharedMiss();
          first =
              miss == null
                  ? null
                  : new SharedMiss(
                      operation,
                      view,
                      miss.cache().background(),
                      () -> Interceptor.proceed(invocation));
        }
      }
    }
    return first;
  }

  /**
   * Spring neither puts nor evicts after a failure. But the cached object may have been edited for
   * the write that failed: if it is an argument, or a transaction has rolled back or is about to.
   */
  void failed() {
    if (!writes) {
      return;
    }
    for (Operation operation : operations) {
      if (!(operation.getOperation() instanceof CacheableOperation)
          && operation.mightHaveApplied()) {
        for (Cache view : operation.getCaches()) {
          try {
            evictEdited(operation, view instanceof ForwardingCache ours ? ours.cache : view);
          } catch (RuntimeException e) {
            // The caller is to get the method's own failure.
            LogFactory.getLog(CachedCall.class).warn("Cannot evict from " + view.getName(), e);
          }
        }
      }
    }
  }

  private void evictEdited(Operation operation, Cache cache) {
    if (!ForwardingCache.isOurs(cache)) {
      return;
    }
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
    if (Arrays.stream(invocation.getArguments()).anyMatch(Editable::is)) {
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
        && (sawRollback || Transaction.current() != null || isArgument(value));
  }

  private boolean isArgument(@Nullable Object value) {
    for (Object given : invocation.getArguments()) {
      if (given == value) {
        return true;
      }
    }
    return false;
  }

  /**
   * Ends the fills once no put can come. Those of a publisher that fails or is never subscribed to
   * are left to the garbage collector, since a later subscription may still put.
   */
  @Nullable Object returned(@Nullable Object springs) {
    over = true;
    Object result = springs;
    if (async != null && result != null) {
      if (!invoked) {
        result = async.fromHit(result);
      } else if (writes) {
        result = async.onFailure(result, this::failed);
      }
    }
    if (result instanceof CompletableFuture<?> future) {
      var unused = future.whenComplete((value, failure) -> end());
    } else if (!invoked || result == null || !isPublisher(result)) {
      end();
    }
    return result;
  }

  private static boolean isPublisher(Object result) {
    return ReactiveAdapterRegistry.getSharedInstance().getAdapter(result.getClass()) != null;
  }

  private void end() {
    for (Operation operation : operations) {
      for (Cache cache : operation.getCaches()) {
        if (cache instanceof CacheableCall view) {
          view.end();
        }
      }
    }
  }
}
