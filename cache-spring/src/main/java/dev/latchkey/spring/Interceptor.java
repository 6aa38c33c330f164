package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.Method;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.ProxyMethodInvocation;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.interceptor.ExposeInvocationInterceptor;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.cache.Cache;
import org.springframework.cache.interceptor.CacheEvictOperation;
import org.springframework.cache.interceptor.CacheInterceptor;
import org.springframework.cache.interceptor.CacheOperation;
import org.springframework.cache.interceptor.CacheOperationInvocationContext;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import org.springframework.cache.interceptor.CacheOperationSource;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.cache.interceptor.CacheableOperation;
import org.springframework.core.MethodClassKey;
import org.springframework.util.ObjectUtils;
import org.springframework.util.ReflectionUtils;
import org.springframework.util.StringUtils;

/**
 * Spring's interceptor, with these changes:
 *
 * <ul>
 *   <li>Each plain {@code @Cacheable} operation gets a {@link CacheableCall} for its cache.
 *   <li>A {@link SimpleMethod} takes a shorter way to its cache.
 *   <li>A method can be called later, on another thread, through all the advice that lies inside
 *       the cache's. Its keys, conditions and caches are still worked out once, by its caller.
 *   <li>A publisher's puts and evictions are made by {@link CallWrites}.
 *   <li>The failure of an async load is the method's, and so no case for the error handler.
 * </ul>
 */
@SuppressWarnings("serial") // Like its superclass, whose fields are not serializable either.
final class Interceptor extends TracingInterceptor {
  /** An expression of only literals and arguments' properties, which no thread-local can affect. */
  private static final Pattern ONLY_ARGUMENTS =
      Pattern.compile(
          "(?:'[^']*'|[\\d\\s+,{}]|#(?!root\\b|this\\b)\\w++(?:\\??\\.(?:get\\w++\\(\\)|\\w++))*+)++");

  private static final Pattern USES_RESULT = Pattern.compile("#result\\b");

  private final Map<MethodClassKey, Plan> plans = new ConcurrentHashMap<>();

  /** Until the singletons exist, Spring calls methods without the cache. */
  private volatile boolean started;

  /** Null unless this interceptor's advisor also matches bulk methods. */
  private volatile @Nullable BulkAdvisor bulkAdvice;

  /** What is known about a method before it is called. */
  private record Plan(
      @Nullable SimpleMethod simple,
      @Nullable BulkMethod bulk,
      @Nullable AsyncResult async,
      boolean sync) {}

  Interceptor(CacheInterceptor original, BeanFactory beanFactory) {
    configure(
        original::getErrorHandler, original::getKeyGenerator, original::getCacheResolver, null);
    setCacheOperationSource(original.getCacheOperationSource());
    setBeanFactory(beanFactory);
  }

  @Override
  public void afterSingletonsInstantiated() {
    super.afterSingletonsInstantiated();
    started = true;
  }

  void handBulkMethodsTo(BulkAdvisor advice) {
    bulkAdvice = advice;
  }

  @Override
  public @Nullable Object invoke(MethodInvocation invocation) throws Throwable {
    Object target = invocation.getThis();
    if (target == null || !started) {
      return invocation.proceed();
    }
    Plan plan = planOf(invocation.getMethod(), AopProxyUtils.ultimateTargetClass(target));
    try {
      SimpleMethod simple = plan.simple;
      Object key = simple == null ? null : simple.key(invocation.getArguments());
      if (simple == null
          || key == null
          || !(simple.manager().getCache(simple.cacheName()) instanceof SpringCache cache)) {
        return invokeAnyMethod(invocation, target, plan);
      }
      if (simple.sync()) {
        return simple.resultOf(load(cache, key, invocation));
      }
      CacheableCall view = new CacheableCall(cache);
      Cache.ValueWrapper hit = doGet(view, key);
      return hit != null
          ? simple.resultOf(hit.get())
          : execute(invocation, target, null, List.of(view));
    } catch (ThrowableWrapper wrapper) {
      throw wrapper.getOriginal();
    }
  }

  private Plan planOf(Method method, Class<?> targetClass) {
    MethodClassKey key = new MethodClassKey(method, targetClass);
    Plan plan = plans.get(key);
    if (plan == null) {
      BulkMethod bulk = BulkMethod.of(method, targetClass);
      plan =
          new Plan(
              bulk != null ? null : SimpleMethod.of(this, method, targetClass).orElse(null),
              bulk,
              AsyncResult.of(method),
              onlySyncOperation(method, targetClass) != null);
      plans.put(key, plan);
    }
    return plan;
  }

  private @Nullable Object invokeAnyMethod(MethodInvocation invocation, Object target, Plan plan)
      throws Throwable {
    BulkAdvisor advice = bulkAdvice;
    if (plan.bulk != null && advice != null) {
      return advice.invoke(plan.bulk, invocation, target);
    }
    return plan.async != null && plan.sync
        ? loadAsync(invocation, target, plan.async)
        : execute(invocation, target, plan.async, null);
  }

  /** Returns null also for a combination that Spring refuses, so that Spring reports it. */
  private @Nullable CacheOperation onlySyncOperation(Method method, Class<?> targetClass) {
    CacheOperationSource source = getCacheOperationSource();
    Collection<CacheOperation> all =
        source == null ? null : source.getCacheOperations(method, targetClass);
    return all != null
            && all.size() == 1
            && all.iterator().next() instanceof CacheableOperation only
            && only.isSync()
            && !StringUtils.hasText(only.getUnless())
        ? only
        : null;
  }

  private @Nullable Object load(Cache cache, Object key, MethodInvocation invocation) {
    traceLoad(cache, key);
    try {
      return doGet(cache, key, () -> ObjectUtils.unwrapOptional(proceed(invocation)));
    } catch (Cache.ValueRetrievalException e) {
      ReflectionUtils.rethrowRuntimeException(requireNonNull(e.getCause()));
      throw e;
    }
  }

  /**
   * Spring would offer a timeout or a remembered failure to the error handler, and then call the
   * method past the cache.
   */
  private @Nullable Object loadAsync(
      MethodInvocation invocation, Object target, AsyncResult async) {
    Method method = invocation.getMethod();
    Class<?> targetClass = AopProxyUtils.ultimateTargetClass(target);
    CacheOperation only = onlySyncOperation(method, targetClass);
    if (only == null) {
      return execute(invocation, target, async, null);
    }
    Operation operation =
        new Operation(
            getCacheOperationMetadata(only, method, targetClass),
            invocation.getArguments(),
            target);
    Collection<? extends Cache> caches = operation.getCaches();
    Cache cache = caches.iterator().next();
    if (caches.size() > 1 || !ForwardingCache.isOurs(cache)) {
      return execute(invocation, target, async, caches);
    }
    if (!operation.isConditionPassing(null)) {
      return proceed(invocation);
    }
    Object key = operation.key();
    traceLoad(cache, key);
    Duration timeout =
        ((dev.latchkey.Cache<?, ?>) cache.getNativeCache()).policy().loadTimeout().orElse(null);
    AtomicBoolean over = new AtomicBoolean();
    Supplier<CompletableFuture<@Nullable Object>> loader =
        () -> {
          if (over.get()) {
            operation.requireSameKey();
          }
          return widen(async.toValue(proceed(invocation), timeout));
        };
    try {
      return async.fromValue(cache.retrieve(key, loader));
    } catch (ThrowableWrapper methods) {
      throw methods;
    } catch (RuntimeException e) {
      getErrorHandler().handleCacheGetError(e, cache, key);
      return proceed(invocation);
    } finally {
      over.set(true);
    }
  }

  /** A derived future would not pass a cancellation on to the method's. */
  @SuppressWarnings("unchecked") // The cache only reads it.
  private static CompletableFuture<@Nullable Object> widen(CompletableFuture<?> future) {
    return (CompletableFuture<@Nullable Object>) future;
  }

  /** Takes Spring's way, with the caches of the method's one operation if they are known. */
  private @Nullable Object execute(
      MethodInvocation invocation,
      Object target,
      @Nullable AsyncResult async,
      @Nullable Collection<? extends Cache> resolved) {
    CachedCall call = new CachedCall(this, invocation, async, resolved);
    call.enter();
    Object result = null;
    try {
      result = execute(call, target, invocation.getMethod(), invocation.getArguments());
    } catch (RuntimeException thrown) {
      if (call.wasInvoked()) {
        call.failed();
      }
      throw thrown;
    } finally {
      call.leave();
      result = call.returned(result);
    }
    return result;
  }

  static @Nullable Object proceed(MethodInvocation invocation) {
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
    CacheOperationMetadata metadata = getCacheOperationMetadata(operation, method, targetClass);
    if (!(CallScope.innermost() instanceof CachedCall call)) {
      return new CacheOperationContext(metadata, args, target);
    }
    call.writes |= !(operation instanceof CacheableOperation);
    Operation context = new Operation(metadata, args, target);
    call.add(context);
    return context;
  }

  @Override
  protected Collection<? extends Cache> getCaches(
      CacheOperationInvocationContext<CacheOperation> context, CacheResolver resolver) {
    CachedCall call = CallScope.innermost() instanceof CachedCall own ? own : null;
    Collection<? extends Cache> resolved = call == null ? null : call.takeResolvedCaches();
    if (resolved != null) {
      return resolved;
    }
    Collection<? extends Cache> caches = super.getCaches(context, resolver);
    boolean reads = context.getOperation() instanceof CacheableOperation;
    if (call == null || (reads ? !isPlainCacheable(context.getOperation()) : !call.isAsync())) {
      return caches;
    }
    List<Cache> views = new ArrayList<>(caches.size());
    for (Cache cache : caches) {
      if (reads) {
        views.add(CacheableCall.viewOf(cache, /* mayWait= */ !call.isAsync()));
      } else {
        views.add(ForwardingCache.isOurs(cache) ? new AsyncWrite(cache, this, call) : cache);
      }
    }
    return views;
  }

  /** A method that marks its transaction for rollback still returns the row that was undone. */
  @Override
  protected void doPut(Cache cache, Object key, @Nullable Object value) {
    CallScope call = cache instanceof AsyncWrite write ? write.call : CallScope.innermost();
    if (!(cache instanceof CacheableCall)
        && call != null
        && call.sawRollback
        && ForwardingCache.isOurs(cache)) {
      doEvict(cache, key, /* immediate= */ false);
    } else {
      super.doPut(cache, key, value);
    }
  }

  /** An argument's property may be one that the method has yet to set, such as a generated id. */
  private static boolean needsTheEnd(String expression) {
    return USES_RESULT.matcher(expression).find() || ONLY_ARGUMENTS.matcher(expression).matches();
  }

  private static boolean isPlainCacheable(CacheOperation operation) {
    return operation instanceof CacheableOperation cacheable && !cacheable.isSync();
  }

  /** One operation of one call. */
  final class Operation extends CacheOperationContext {
    /** Set before the method is called, on any thread. */
    private @Nullable Object key;

    private Operation(CacheOperationMetadata metadata, Object[] args, Object target) {
      super(metadata, args, target);
    }

    @Override
    protected @Nullable Object generateKey(@Nullable Object result) {
      if (key == null) {
        key = super.generateKey(result);
      }
      return key;
    }

    /** Spring's own field follows each evaluation, also one that only checks the key. */
    @Override
    protected @Nullable Object getGeneratedKey() {
      return key;
    }

    /** A refresh calls the method after its caller has gone on, and perhaps reused an argument. */
    void requireSameKey() {
      if (key != null
          && ONLY_ARGUMENTS.matcher(getOperation().getKey()).matches()
          && !key.equals(super.generateKey(null))) {
        throw new IllegalStateException(
            "An argument was changed after the call, and no longer gives the key %s: %s"
                .formatted(key, getMethod()));
      }
    }

    // These two are overridden so that the rest of the package may call them.

    @Override
    protected boolean isConditionPassing(@Nullable Object result) {
      return super.isConditionPassing(result);
    }

    @Override
    protected Collection<? extends Cache> getCaches() {
      return super.getCaches();
    }

    Object key() {
      return requireKey(generateKey(null));
    }

    private Object requireKey(@Nullable Object generated) {
      if (generated == null) {
        throw new IllegalArgumentException(
            "The key is null for %s. If it names a parameter, compile with -parameters"
                .formatted(getOperation()));
      }
      return generated;
    }

    /**
     * Works out now what Spring would leave to the thread on which an async method ends. What fails
     * now is left to Spring, which may never need it.
     */
    void resolveForTheEnd() {
      CacheOperation operation = getOperation();
      try {
        if ((needsTheEnd(operation.getCondition()) || isConditionPassing(null))
            && !needsTheEnd(operation.getKey())
            && !clears()) {
          var unused = generateKey(null);
        }
      } catch (RuntimeException e) {
        logger.debug("The key or condition is left until the method ends: " + operation, e);
      }
    }

    boolean usesResult() {
      return keyUsesResult() || USES_RESULT.matcher(getOperation().getCondition()).find();
    }

    private boolean keyUsesResult() {
      return !(getOperation() instanceof CacheableOperation)
          && USES_RESULT.matcher(getOperation().getKey()).find();
    }

    /** Makes the put or eviction that follows the method, if its conditions allow. */
    void write(@Nullable Object result) {
      boolean evicts = getOperation() instanceof CacheEvictOperation;
      if (!isConditionPassing(result) || !(evicts || canPutToCache(result))) {
        return;
      }
      if (clears()) {
        getCaches().forEach(cache -> doClear(cache, /* immediate= */ false));
        return;
      }
      // Each subscription to a publisher has a result of its own.
      Object target = keyUsesResult() ? requireKey(super.generateKey(result)) : key();
      for (Cache cache : getCaches()) {
        if (evicts) {
          doEvict(cache, target, /* immediate= */ false);
        } else {
          doPut(cache, target, result);
        }
      }
    }

    boolean clears() {
      return getOperation() instanceof CacheEvictOperation evict && evict.isCacheWide();
    }

    /** Returns whether a method that has failed may have been about to make this write. */
    boolean mightHaveApplied() {
      try {
        return USES_RESULT.matcher(getOperation().getCondition()).find()
            || isConditionPassing(null);
      } catch (RuntimeException e) {
        logger.debug("The condition fails without a result: " + getOperation(), e);
        return false;
      }
    }

    /**
     * Returns the keys of a method that has failed. One that saves an argument returns its like.
     */
    List<Object> keysWithoutResult() {
      boolean needsResult = keyUsesResult();
      List<Object> keys = new ArrayList<>();
      for (Object result : needsResult ? getArgs() : new Object[] {null}) {
        try {
          // Not remembered, since a retry may yet set the id.
          Object guess = needsResult || key == null ? super.generateKey(result) : key;
          if (guess != null) {
            keys.add(guess);
          }
        } catch (RuntimeException e) {
          logger.debug("There is no key without a result: " + getOperation(), e);
        }
      }
      return keys;
    }

    /** For a reactive method Spring asks only the first cache, but puts the result in them all. */
    void lookUpTheRest() {
      for (Cache cache : getCaches()) {
        if (cache instanceof CacheableCall view
            && !view.wasLookedUp()
            && isConditionPassing(null)) {
          Object generated = generateKey(null);
          if (generated != null) {
            view.stopWaiting();
            doGet(view, generated);
          }
        }
      }
    }

    void lookUpFailed(Cache cache, Throwable failure) {
      if (!(failure instanceof RuntimeException unchecked)) {
        throw new ThrowableWrapper(failure);
      }
      getErrorHandler().handleCacheGetError(unchecked, cache, key());
    }

    void put(Cache cache, @Nullable Object value) {
      if (canPutToCache(value)) {
        doPut(cache, key(), value);
      }
    }
  }
}
