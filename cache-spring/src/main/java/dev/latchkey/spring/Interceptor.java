package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.aopalliance.intercept.MethodInvocation;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.ProxyMethodInvocation;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.interceptor.ExposeInvocationInterceptor;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.cache.Cache;
import org.springframework.cache.interceptor.CacheInterceptor;
import org.springframework.cache.interceptor.CacheOperation;
import org.springframework.cache.interceptor.CacheOperationInvocationContext;
import org.springframework.cache.interceptor.CacheOperationInvoker;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.cache.interceptor.CacheableOperation;
import org.springframework.core.MethodClassKey;
import org.springframework.core.ReactiveAdapterRegistry;
import org.springframework.util.ObjectUtils;
import org.springframework.util.ReflectionUtils;

/**
 * Spring's interceptor, with three changes: each plain {@code @Cacheable} operation gets a {@link
 * CacheableCall} for its cache; a {@link SimpleMethod} takes a shorter way to its cache; and a
 * method can be called later, on another thread, through all the advice that lies inside the
 * cache's.
 */
@SuppressWarnings("serial") // Like its superclass, whose fields are not serializable either.
final class Interceptor extends CacheInterceptor {
  /** The innermost call on this thread. Spring's hooks do not say which call they are for. */
  private static final ThreadLocal<@Nullable Call> CURRENT = new ThreadLocal<>();

  /** By name, since Reactor may be absent. */
  private static final Set<String> REACTOR_TYPES =
      Set.of("reactor.core.publisher.Mono", "reactor.core.publisher.Flux");

  private final Map<MethodClassKey, Optional<SimpleMethod>> simpleMethods =
      new ConcurrentHashMap<>();

  /** Until the singletons exist, Spring calls methods without the cache. */
  private volatile boolean started;

  Interceptor(CacheInterceptor original, BeanFactory beanFactory) {
    configure(
        original::getErrorHandler, original::getKeyGenerator, original::getCacheResolver, null);
    setCacheOperationSource(original.getCacheOperationSource());
    setBeanFactory(beanFactory);
    InheritedLogger.rename(this, LogFactory.getLog(CacheInterceptor.class));
  }

  @Override
  public void afterSingletonsInstantiated() {
    super.afterSingletonsInstantiated();
    started = true;
  }

  /** Returns whether this thread is inside a method that will evict or put when it returns. */
  static boolean insideWritingMethod() {
    for (Call call = CURRENT.get(); call != null; call = call.outer) {
      if (call.writes) {
        return true;
      }
    }
    return false;
  }

  @Override
  public @Nullable Object invoke(MethodInvocation invocation) throws Throwable {
    Object target = invocation.getThis();
    if (target == null) {
      return super.invoke(invocation);
    }
    try {
      SimpleMethod simple = simple(invocation.getMethod(), target);
      Object key = simple == null ? null : simple.key(invocation.getArguments());
      if (simple == null
          || key == null
          || !(simple.manager().getCache(simple.cacheName()) instanceof SpringCache cache)) {
        return execute(invocation, target, null, false);
      }
      if (simple.sync()) {
        return simple.resultOf(load(cache, key, invocation));
      }
      CacheableCall view = new CacheableCall(cache);
      Cache.ValueWrapper hit = doGet(view, key);
      return hit != null ? simple.resultOf(hit.get()) : execute(invocation, target, view, false);
    } catch (ThrowableWrapper wrapper) {
      throw wrapper.getOriginal();
    }
  }

  /** Returns null if the call must take Spring's way, which is also the one that logs. */
  private @Nullable SimpleMethod simple(Method method, Object target) {
    if (!started || logger.isTraceEnabled()) {
      return null;
    }
    Class<?> targetClass = AopProxyUtils.ultimateTargetClass(target);
    MethodClassKey key = new MethodClassKey(method, targetClass);
    Optional<SimpleMethod> known = simpleMethods.get(key);
    if (known == null) {
      known = SimpleMethod.of(this, method, targetClass);
      simpleMethods.put(key, known);
    }
    return known.orElse(null);
  }

  private @Nullable Object load(Cache cache, Object key, MethodInvocation invocation) {
    try {
      return doGet(cache, key, () -> ObjectUtils.unwrapOptional(proceed(invocation)));
    } catch (Cache.ValueRetrievalException e) {
      ReflectionUtils.rethrowRuntimeException(requireNonNull(e.getCause()));
      throw e;
    }
  }

  /** Takes Spring's way, with the view of the method's one cache if that has missed already. */
  private @Nullable Object execute(
      MethodInvocation invocation,
      Object target,
      @Nullable CacheableCall missed,
      boolean subscribed) {
    Call call = new Call(invocation, CURRENT.get(), missed, subscribed);
    CURRENT.set(call);
    Object result = null;
    try {
      result = execute(call, target, invocation.getMethod(), invocation.getArguments());
    } finally {
      CURRENT.set(call.outer);
      result = call.returned(result);
    }
    return call.postponed
        ? Subscriptions.deferred(
            invocation.getMethod().getReturnType(), () -> execute(invocation, target, null, true))
        : result;
  }

  /**
   * Returns what the current call's lookup in a shared cache yields, or null if the method's result
   * is of a kind whose end cannot be seen, so that nobody must wait for it.
   */
  static <T> @Nullable CompletableFuture<T> awaitShared(Supplier<CompletableFuture<T>> lookup) {
    Call call = CURRENT.get();
    if (call == null) {
      return null;
    }
    Class<?> type = call.invocation.getMethod().getReturnType();
    if (call.subscribed || type == CompletableFuture.class) {
      call.awaitsShared = true;
      return lookup.get();
    }
    call.postponed = REACTOR_TYPES.contains(type.getName());
    // Spring's publisher for this future is dropped.
    return call.postponed ? new CompletableFuture<>() : null;
  }

  private static @Nullable Object proceed(MethodInvocation invocation) {
    return proceed(invocation, invocation.getArguments().clone());
  }

  /**
   * AspectJ advice finds the invocation in a thread-local, which a worker thread lacks. And an
   * invocation that proceeds twice, as after a handled timeout, skips its advice unless cloned.
   */
  static @Nullable Object proceed(MethodInvocation invocation, @Nullable Object[] arguments) {
    try {
      return invocation instanceof ProxyMethodInvocation call
          ? ExposeInvocationInterceptor.INSTANCE.invoke(call.invocableClone(arguments))
          : invocation.proceed();
    } catch (Throwable t) {
      throw new ThrowableWrapper(t);
    }
  }

  /** Spring calls this once for each operation of each call, on the caller's thread. */
  @Override
  protected CacheOperationContext getOperationContext(
      CacheOperation operation, Method method, Object[] args, Object target, Class<?> targetClass) {
    Operation context =
        new Operation(getCacheOperationMetadata(operation, method, targetClass), args, target);
    Call call = CURRENT.get();
    if (call != null && isPlainCacheable(operation)) {
      context.previous = call.lastPlain;
      call.lastPlain = context;
    } else if (call != null && !(operation instanceof CacheableOperation)) {
      call.writes = true;
    }
    return context;
  }

  @Override
  protected Collection<? extends Cache> getCaches(
      CacheOperationInvocationContext<CacheOperation> context, CacheResolver resolver) {
    Call call = CURRENT.get();
    if (call != null && call.missed != null) {
      return List.of(call.missed);
    }
    Collection<? extends Cache> caches = super.getCaches(context, resolver);
    if (!isPlainCacheable(context.getOperation())) {
      return caches;
    }
    List<Cache> views = new ArrayList<>(caches.size());
    for (Cache cache : caches) {
      views.add(CacheableCall.viewOf(cache));
    }
    return views;
  }

  private static boolean isPlainCacheable(CacheOperation operation) {
    return operation instanceof CacheableOperation cacheable && !cacheable.isSync();
  }

  /** One operation of one call. */
  private final class Operation extends CacheOperationContext {
    @Nullable Operation previous;

    Operation(CacheOperationMetadata metadata, Object[] args, Object target) {
      super(metadata, args, target);
    }

    /** For a reactive method Spring asks only the first cache, but puts the result in them all. */
    void lookUpTheRest() {
      for (Cache cache : getCaches()) {
        if (cache instanceof CacheableCall view
            && !view.wasLookedUp()
            && isConditionPassing(null)) {
          Object key = getGeneratedKey() != null ? getGeneratedKey() : generateKey(null);
          if (key != null) {
            doGet(view.local(), key);
          }
        }
      }
    }

    void end() {
      for (Cache cache : getCaches()) {
        if (cache instanceof CacheableCall view) {
          view.end();
        }
      }
    }
  }

  /** One call of a cached method. */
  private static final class Call implements CacheOperationInvoker {
    private final MethodInvocation invocation;
    final @Nullable Call outer;
    final @Nullable CacheableCall missed;
    @Nullable Operation lastPlain;
    boolean writes;
    private boolean invoked;

    /** Whether it is made for one subscription to the publisher of a call that was postponed. */
    final boolean subscribed;

    /** Whether it missed in a shared cache, and is to be made again for each subscription. */
    boolean postponed;

    /** Whether the method is called only once a shared cache has answered. */
    boolean awaitsShared;

    Call(
        MethodInvocation invocation,
        @Nullable Call outer,
        @Nullable CacheableCall missed,
        boolean subscribed) {
      this.missed = missed;
      this.subscribed = subscribed;
      this.invocation = invocation;
      this.outer = outer;
    }

    @Override
    public @Nullable Object invoke() {
      invoked = true;
      for (Operation plain = lastPlain; plain != null; plain = plain.previous) {
        plain.lookUpTheRest();
      }
      return proceed(invocation);
    }

    /**
     * Ends the fills once no put can come. Those of a publisher that fails or is never subscribed
     * to are left to the garbage collector, since a later subscription may still put.
     */
    @Nullable Object returned(@Nullable Object result) {
      if (lastPlain == null) {
        return result;
      }
      if (awaitsShared && result != null) {
        if (!(result instanceof CompletableFuture<?> future)) {
          return Subscriptions.whenEnded(result, this::end);
        }
        result =
            future.exceptionally(
                failure -> {
                  throw new CompletionException(SpringCache.original(failure));
                });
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
      for (Operation plain = lastPlain; plain != null; plain = plain.previous) {
        plain.end();
      }
    }
  }
}
