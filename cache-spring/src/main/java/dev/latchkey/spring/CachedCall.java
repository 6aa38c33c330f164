package dev.latchkey.spring;

import dev.latchkey.spring.Interceptor.Operation;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.aopalliance.intercept.MethodInvocation;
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
  private boolean invoked;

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

  /** Spring looks the first {@code @Cacheable} up at once; the others it may leave until later. */
  void add(Operation operation) {
    if (async != null
        && (!operations.isEmpty() || !(operation.getOperation() instanceof CacheableOperation))) {
      operation.resolveForTheEnd();
    }
    operations.add(operation);
  }

  @Override
  public @Nullable Object invoke() {
    invoked = true;
    for (Operation operation : operations) {
      operation.lookUpTheRest();
    }
    SharedMiss shared = async == null ? null : sharedMiss();
    return async == null || shared == null
        ? Interceptor.proceed(invocation)
        : async.afterLookUp(shared);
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
   * the write that failed: if it is an argument, or a transaction is about to roll back.
   */
  void failed() {
    if (!writes) {
      return;
    }
    for (Operation operation : operations) {
      if (!(operation.getOperation() instanceof CacheableOperation)) {
        operation.ifKeyIsKnown(key -> operation.getCaches().forEach(one -> evictEdited(one, key)));
      }
    }
  }

  private void evictEdited(Cache cache, Object key) {
    Cache target = cache instanceof ForwardingCache view ? view.cache : cache;
    if (target instanceof SpringCache ours) {
      Object present = ours.peek(key);
      if (Editable.is(present)
          && (Transaction.current() != null
              || Arrays.stream(invocation.getArguments()).anyMatch(given -> given == present))) {
        ours.writeNow(key, null);
      }
    }
  }

  /**
   * Ends the fills once no put can come. Those of a publisher that fails or is never subscribed to
   * are left to the garbage collector, since a later subscription may still put.
   */
  @Nullable Object returned(@Nullable Object springs) {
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
