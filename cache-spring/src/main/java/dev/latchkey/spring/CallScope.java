package dev.latchkey.spring;

import dev.latchkey.spring.Transaction.Enlistment;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.interceptor.AbstractCacheInvoker;
import org.springframework.cache.interceptor.CacheErrorHandler;

/** What a cache needs to know about the annotated call that its thread is in. Scopes nest. */
class CallScope {
  private static final ThreadLocal<@Nullable CallScope> INNERMOST = new ThreadLocal<>();

  private final AbstractCacheInvoker interceptor;
  private final @Nullable Enlistment enlistment;
  private @Nullable CallScope outer;

  /** Whether the method will evict or put. */
  boolean writes;

  /**
   * Whether a transaction has rolled back inside the method, as one whose advice lies inside the
   * cache's does. Written before the method returns, and so before its result comes on any thread.
   */
  boolean sawRollback;

  /** Takes the transaction in which an async method was called, for the write at its end. */
  CallScope(AbstractCacheInvoker interceptor, @Nullable Enlistment enlistment) {
    this.interceptor = interceptor;
    this.enlistment = enlistment;
  }

  final void enter() {
    outer = INNERMOST.get();
    INNERMOST.set(this);
  }

  final void leave() {
    INNERMOST.set(outer);
    outer = null;
  }

  static @Nullable CallScope innermost() {
    return INNERMOST.get();
  }

  /** Returns whether this thread is inside a method that will evict or put. */
  static boolean isWriting() {
    for (CallScope scope = INNERMOST.get(); scope != null; scope = scope.outer) {
      if (scope.writes) {
        return true;
      }
    }
    return false;
  }

  static @Nullable CacheErrorHandler errorHandler() {
    CallScope scope = INNERMOST.get();
    return scope == null ? null : scope.interceptor.getErrorHandler();
  }

  static @Nullable Enlistment enlistment() {
    CallScope scope = INNERMOST.get();
    return scope == null ? null : scope.enlistment;
  }

  static void noteRollback() {
    for (CallScope scope = INNERMOST.get(); scope != null; scope = scope.outer) {
      scope.sawRollback = true;
    }
  }
}
