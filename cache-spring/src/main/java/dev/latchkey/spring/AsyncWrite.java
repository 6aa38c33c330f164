package dev.latchkey.spring;

import dev.latchkey.spring.Transaction.Enlistment;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache;
import org.springframework.cache.interceptor.AbstractCacheInvoker;

/**
 * A cache as an async method's {@code @CachePut} or {@code @CacheEvict} sees it. The write comes
 * when the result does, on any thread, and still belongs to the transaction of the call.
 */
final class AsyncWrite extends ForwardingCache {
  private final AbstractCacheInvoker interceptor;
  private final @Nullable Enlistment enlistment = Transaction.enlist();

  /** The call whose write this is. */
  final CallScope call;

  AsyncWrite(Cache cache, AbstractCacheInvoker interceptor, CallScope call) {
    super(cache);
    this.interceptor = interceptor;
    this.call = call;
  }

  /** Returns whether this thread is making such a write. */
  static boolean isUnderWay() {
    return CallScope.innermost() instanceof Scope;
  }

  private static final class Scope extends CallScope {
    Scope(AbstractCacheInvoker interceptor, @Nullable Enlistment enlistment) {
      super(interceptor, enlistment);
      writes = true;
    }
  }

  @Override
  public void put(Object key, @Nullable Object value) {
    inScope(() -> cache.put(key, value));
  }

  @Override
  public void evict(Object key) {
    inScope(() -> cache.evict(key));
  }

  @Override
  public void clear() {
    inScope(cache::clear);
  }

  private void inScope(Runnable write) {
    CallScope scope = new Scope(interceptor, enlistment);
    scope.enter();
    try {
      write.run();
    } finally {
      scope.leave();
    }
  }
}
