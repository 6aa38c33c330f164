package dev.latchkey.spring;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.ProxyMethodInvocation;
import org.springframework.aop.interceptor.ExposeInvocationInterceptor;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.cache.Cache;
import org.springframework.cache.interceptor.CacheInterceptor;
import org.springframework.cache.interceptor.CacheOperation;
import org.springframework.cache.interceptor.CacheOperationInvocationContext;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.cache.interceptor.CacheableOperation;
import org.springframework.core.PriorityOrdered;

/**
 * Spring's interceptor, with two changes: each plain {@code @Cacheable} operation gets a {@link
 * CacheableCall} for its cache, and a method can be called later, on another thread, through all
 * the advice that lies inside the cache's.
 */
@SuppressWarnings("serial") // Like its superclass, whose fields are not serializable either.
final class Interceptor extends CacheInterceptor {
  private Interceptor() {}

  @Override
  public @Nullable Object invoke(MethodInvocation invocation) throws Throwable {
    Object target = invocation.getThis();
    if (target == null || !(invocation instanceof ProxyMethodInvocation call)) {
      return super.invoke(invocation);
    }
    try {
      return execute(() -> proceed(call), target, call.getMethod(), call.getArguments());
    } catch (ThrowableWrapper wrapper) {
      throw wrapper.getOriginal();
    }
  }

  /**
   * AspectJ advice finds the invocation in a thread-local, which a worker thread lacks. And an
   * invocation that proceeds twice, as after a handled timeout, skips its advice unless cloned.
   */
  private static @Nullable Object proceed(ProxyMethodInvocation call) {
    try {
      return ExposeInvocationInterceptor.INSTANCE.invoke(call.invocableClone());
    } catch (Throwable t) {
      throw new ThrowableWrapper(t);
    }
  }

  /** Spring calls this once for each operation of each call. */
  @Override
  protected Collection<? extends Cache> getCaches(
      CacheOperationInvocationContext<CacheOperation> context, CacheResolver resolver) {
    Collection<? extends Cache> caches = super.getCaches(context, resolver);
    if (!(context.getOperation() instanceof CacheableOperation cacheable) || cacheable.isSync()) {
      return caches;
    }
    List<Cache> views = new ArrayList<>(caches.size());
    for (Cache cache : caches) {
      views.add(cache instanceof SpringCache ours ? new CacheableCall(ours) : cache);
    }
    return views;
  }

  /**
   * Puts an {@link Interceptor} in the place of Spring's own, but not of a subclass. It comes
   * before other post-processors, since creating one of those can already create the interceptor.
   */
  record Installer(BeanFactory beanFactory) implements BeanPostProcessor, PriorityOrdered {
    @Override
    public Object postProcessAfterInitialization(Object bean, String name) {
      if (bean.getClass() != CacheInterceptor.class) {
        return bean;
      }
      CacheInterceptor original = (CacheInterceptor) bean;
      Interceptor replacement = new Interceptor();
      replacement.configure(
          original::getErrorHandler, original::getKeyGenerator, original::getCacheResolver, null);
      replacement.setCacheOperationSource(original.getCacheOperationSource());
      replacement.setBeanFactory(beanFactory);
      return replacement;
    }

    @Override
    public int getOrder() {
      return LOWEST_PRECEDENCE;
    }
  }
}
