package dev.latchkey.spring;

import java.lang.reflect.Method;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.aopalliance.aop.Advice;
import org.aopalliance.intercept.MethodInterceptor;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.Pointcut;
import org.springframework.aop.PointcutAdvisor;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.support.annotation.AnnotationMatchingPointcut;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.cache.config.CacheManagementConfigUtils;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.core.MethodClassKey;
import org.springframework.core.Ordered;

/** Brings {@link BulkCacheable} methods to their interceptor, in the order of Spring's advice. */
final class BulkAdvisor implements PointcutAdvisor, Ordered {
  private final Pointcut pointcut = new AnnotationMatchingPointcut(null, BulkCacheable.class, true);
  private final MethodInterceptor advice = this::invoke;
  private final Map<MethodClassKey, BulkMethod> methods = new ConcurrentHashMap<>();
  private final BeanFactory beans;

  /** Racing callers each make one, which is harmless. */
  private volatile @Nullable BulkInterceptor interceptor;

  BulkAdvisor(BeanFactory beans) {
    this.beans = beans;
  }

  @Override
  public Pointcut getPointcut() {
    return pointcut;
  }

  @Override
  public Advice getAdvice() {
    return advice;
  }

  @Override
  public int getOrder() {
    String springs = CacheManagementConfigUtils.CACHE_ADVISOR_BEAN_NAME;
    return beans.containsBean(springs) && beans.getBean(springs) instanceof Ordered advisor
        ? advisor.getOrder()
        : LOWEST_PRECEDENCE;
  }

  private @Nullable Object invoke(MethodInvocation call) throws Throwable {
    Object target = call.getThis();
    BulkInterceptor ready = interceptor();
    if (target == null || ready == null) {
      return call.proceed();
    }
    Class<?> targetClass = AopProxyUtils.ultimateTargetClass(target);
    Method method = call.getMethod();
    BulkMethod bulk =
        methods.computeIfAbsent(
            new MethodClassKey(method, targetClass), unused -> BulkMethod.of(method, targetClass));
    return bulk != null
            && !BatchRefresh.takeCall(bulk)
            && call.getArguments()[0] instanceof Iterable<?> ids
        ? ready.invoke(bulk, call, target, targetClass, ids)
        : call.proceed();
  }

  /** Returns null while the context starts, when Spring's annotations do not cache either. */
  private @Nullable BulkInterceptor interceptor() {
    BulkInterceptor made = interceptor;
    if (made == null) {
      CacheAspectSupport original = Decision.springsInterceptor(beans);
      if (original != null && original.getCacheResolver() != null) {
        made = new BulkInterceptor(original, beans);
        interceptor = made;
      }
    }
    return made;
  }
}
