package dev.latchkey.spring;

import dev.latchkey.spring.Interceptor.Operation;
import java.util.ArrayList;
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
  private boolean reads;
  private boolean invoked;
  private boolean methodReturned;

  /** What Spring was given as the method's result. */
  private @Nullable Object own;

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

  boolean wasInvoked() {
    return invoked;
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
      own = async.afterLookUp(shared);
      return own;
    }
    checkArguments();
    Object result = Interceptor.proceed(invocation);
    own = result;
    methodReturned = true;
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

  /** The call has failed: in its method, or after that in one of its writes. */
  void failed() {
    if (!writes) {
      return;
    }
    boolean methodSucceeded =
        own instanceof CompletableFuture<?> future
            ? future.isDone() && !future.isCompletedExceptionally()
            : methodReturned && async == null;
    if (methodSucceeded) {
      pendingWrites().evictInstead();
    } else {
      pendingWrites().evictEdited();
    }
  }

  private CallWrites pendingWrites() {
    return new CallWrites(this, operations, invocation.getArguments());
  }

  /** Returns whether every cache is Latchkey's, and none runs the method itself. */
  private boolean writesOnlyToOurs() {
    for (Operation operation : operations) {
      for (Cache cache : operation.getCaches()) {
        if (!(cache instanceof ForwardingCache)) {
          return false;
        }
      }
    }
    return true;
  }

  /** Returns null unless the call has nothing to do but return a value that it has retrieved. */
  private Cache.@Nullable ValueWrapper retrievedHit() {
    if (!writes) {
      for (Operation operation : operations) {
        for (Cache cache : operation.getCaches()) {
          Cache.ValueWrapper hit = cache instanceof CacheableCall view ? view.retrievedHit() : null;
          if (hit != null) {
            return hit;
          }
        }
      }
    }
    return null;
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
        result = async.fromHit(result, this::retrievedHit);
      } else {
        result = withWrites(async, result);
      }
    }
    if (result instanceof CompletableFuture<?> future) {
      var unused = future.whenComplete((value, failure) -> end());
    } else if (!invoked || result == null || !isPublisher(result)) {
      end();
    }
    return result;
  }

  /** Spring returns the method's own result if it has nothing to write. */
  @SuppressWarnings("ReferenceEquality")
  private Object withWrites(AsyncResult kind, Object springs) {
    Object ours =
        own != null && own != springs && writesOnlyToOurs()
            ? kind.endingWith(own, pendingWrites())
            : null;
    Object result = ours != null ? ours : springs;
    return writes ? kind.onFailure(result, this::failed) : result;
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
