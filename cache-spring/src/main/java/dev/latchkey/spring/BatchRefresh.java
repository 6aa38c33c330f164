package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;
import org.springframework.cache.interceptor.SimpleKey;
import org.springframework.cache.interceptor.SimpleKeyGenerator;
import org.springframework.util.ReflectionUtils;

/**
 * Calls a bean's bulk method for a batch of refreshes. A batch belongs to no one call, so it goes
 * through the bean's proxy from the outside, and the caching advice lets it pass.
 */
record BatchRefresh(BeanFactory beans, String beanName, BulkMethod bulk) {
  private static final ThreadLocal<@Nullable Call> CALLING = new ThreadLocal<>();

  /** Returns the batch whose own call has reached the advice of its method, if this is one. */
  static @Nullable Call callOf(BulkMethod reached) {
    Call call = CALLING.get();
    return call != null && call.bulk.method().equals(reached.method()) ? call : null;
  }

  /**
   * A batch's way through the proxy. Outer advice may repeat the call, or answer with a fallback.
   * As for a single method, the cache takes only what it sees at its own place in the chain.
   */
  static final class Call {
    private final BulkMethod bulk;
    private @Nullable Map<Object, @Nullable Object> values;
    private @Nullable Throwable failure;

    private Call(BulkMethod bulk) {
      this.bulk = bulk;
    }

    Object proceed(MethodInvocation invocation) throws Throwable {
      CALLING.remove();
      values = null;
      try {
        Map<?, ?> returned = bulk.requireMap(Interceptor.proceed(invocation));
        values = new HashMap<>(returned);
        return returned;
      } catch (RuntimeException e) {
        failure = SpringCache.original(e);
        throw failure;
      } finally {
        CALLING.set(this);
      }
    }

    private Map<Object, @Nullable Object> outcome() {
      if (values != null) {
        return values;
      }
      throw new ThrowableWrapper(
          failure != null
              ? failure
              : new IllegalStateException(
                  "Other advice answered a refresh in the place of " + bulk.method()));
    }
  }

  /** Returns whether keys are ids. A batch has only the keys, and cannot work out other ids. */
  boolean hasIdsAsKeys() {
    CacheAspectSupport spring = Decision.springsInterceptor(beans);
    return bulk.operation().getKey().isEmpty()
        && bulk.operation().getKeyGenerator().isEmpty()
        && (spring == null || spring.getKeyGenerator().getClass() == SimpleKeyGenerator.class);
  }

  /** Other methods may keep other kinds of keys in the same cache. */
  boolean isId(Object key) {
    return bulk.idType().isInstance(key) && !(key instanceof SimpleKey);
  }

  /** Returns the values of those keys that the method knows. */
  Map<Object, @Nullable Object> load(Set<Object> keys) {
    Object bean = beans.getBean(beanName);
    Method method = AopUtils.selectInvocableMethod(bulk.method(), bean.getClass());
    ReflectionUtils.makeAccessible(method);
    Call call = new Call(bulk);
    CALLING.set(call);
    try {
      Object returned = method.invoke(bean, bulk.argumentOf(keys));
      Map<Object, @Nullable Object> values =
          AopUtils.isAopProxy(bean) ? call.outcome() : new HashMap<>(bulk.requireMap(returned));
      values.keySet().retainAll(keys);
      return values;
    } catch (ReflectiveOperationException e) {
      Throwable failure = e instanceof InvocationTargetException ? e.getCause() : e;
      throw new ThrowableWrapper(requireNonNull(failure));
    } finally {
      CALLING.remove();
    }
  }
}
