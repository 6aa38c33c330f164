package dev.latchkey.spring;

import java.lang.reflect.Method;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.aopalliance.aop.Advice;
import org.aopalliance.intercept.MethodInterceptor;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.Pointcut;
import org.springframework.aop.PointcutAdvisor;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.support.ComposablePointcut;
import org.springframework.aop.support.annotation.AnnotationMatchingPointcut;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.cache.config.CacheManagementConfigUtils;
import org.springframework.cache.interceptor.BeanFactoryCacheOperationSourceAdvisor;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.core.MethodClassKey;
import org.springframework.core.Ordered;
import org.springframework.core.PriorityOrdered;

/**
 * Brings {@link BulkCacheable} methods to their interceptor.
 *
 * <p>Other advice must wrap a bulk method just as it wraps a {@code @Cacheable} one. An equal order
 * is not enough for that, since advisors that tie run as their beans were registered. So this joins
 * Spring's own advisor, and stands alone only where there is none, as in AspectJ mode.
 */
final class BulkAdvisor implements PointcutAdvisor, Ordered, SmartInitializingSingleton {
  private static final Pointcut BULK_METHODS =
      new AnnotationMatchingPointcut(null, BulkCacheable.class, true);
  private static final Pointcut NOTHING = new ComposablePointcut(type -> false);

  private final MethodInterceptor advice = call -> invoke(call, MethodInvocation::proceed);
  private final Map<MethodClassKey, Optional<BulkMethod>> methods = new ConcurrentHashMap<>();
  private final BeanFactory beans;

  private volatile boolean joined;

  /** Null while the context starts, when Spring's annotations neither cache nor evict. */
  private volatile @Nullable BulkInterceptor interceptor;

  BulkAdvisor(BeanFactory beans) {
    this.beans = beans;
  }

  @Override
  public void afterSingletonsInstantiated() {
    CacheAspectSupport springs = Decision.springsInterceptor(beans);
    interceptor = springs == null ? null : new BulkInterceptor(springs, beans);
  }

  @Override
  public Pointcut getPointcut() {
    return joined ? NOTHING : BULK_METHODS;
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

  private @Nullable Object invoke(MethodInvocation call, MethodInterceptor otherwise)
      throws Throwable {
    Object target = call.getThis();
    if (target == null || call.getMethod().getParameterCount() != 1) {
      return otherwise.invoke(call);
    }
    Class<?> targetClass = AopProxyUtils.ultimateTargetClass(target);
    Method method = call.getMethod();
    Optional<BulkMethod> bulk =
        methods.computeIfAbsent(
            new MethodClassKey(method, targetClass),
            unused -> Optional.ofNullable(BulkMethod.of(method, targetClass)));
    return bulk.isPresent() ? invoke(bulk.get(), call, target) : otherwise.invoke(call);
  }

  @Nullable Object invoke(BulkMethod bulk, MethodInvocation call, Object target) throws Throwable {
    BatchRefresh.Call batch = BatchRefresh.callOf(bulk);
    if (batch != null) {
      return batch.proceed(call);
    }
    BulkInterceptor ready = interceptor;
    return ready != null && call.getArguments()[0] instanceof Iterable<?> ids
        ? ready.invoke(bulk, call, target, ids)
        : call.proceed();
  }

  /** Returns an advisor that takes the place of Spring's, for its methods and for bulk ones. */
  private BeanFactoryCacheOperationSourceAdvisor join(
      BeanFactoryCacheOperationSourceAdvisor springs, MethodInterceptor theirs) {
    var both = new Joined(new ComposablePointcut(springs.getPointcut()).union(BULK_METHODS));
    both.setOrder(springs.getOrder());
    if (theirs instanceof Interceptor ours) {
      ours.handBulkMethodsTo(this);
      both.setAdvice(ours);
    } else {
      both.setAdvice((MethodInterceptor) call -> invoke(call, theirs));
    }
    joined = true;
    return both;
  }

  @SuppressWarnings("serial") // Its advice is not serializable in any case.
  private static final class Joined extends BeanFactoryCacheOperationSourceAdvisor {
    private final Pointcut pointcut;

    Joined(Pointcut pointcut) {
      this.pointcut = pointcut;
    }

    @Override
    public Pointcut getPointcut() {
      return pointcut;
    }
  }

  /** Comes before other post-processors, since creating one of those can create the advisors. */
  record Installer(BeanFactory beans) implements BeanPostProcessor, PriorityOrdered {
    @Override
    public Object postProcessAfterInitialization(Object bean, String name) {
      return name.equals(CacheManagementConfigUtils.CACHE_ADVISOR_BEAN_NAME)
              && bean.getClass() == BeanFactoryCacheOperationSourceAdvisor.class
              && bean instanceof BeanFactoryCacheOperationSourceAdvisor springs
              && springs.getAdvice() instanceof MethodInterceptor advice
          ? beans.getBean("latchkeyBulkAdvisor", BulkAdvisor.class).join(springs, advice)
          : bean;
    }

    @Override
    public int getOrder() {
      return LOWEST_PRECEDENCE;
    }
  }
}
