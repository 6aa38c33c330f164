package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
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
  private static final ThreadLocal<@Nullable BulkMethod> CALLING = new ThreadLocal<>();

  /** Returns true once, when a batch's own call reaches the advice of its method. */
  static boolean takeCall(BulkMethod reached) {
    BulkMethod calling = CALLING.get();
    if (calling == null || !calling.method().equals(reached.method())) {
      return false;
    }
    CALLING.remove();
    return true;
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
    CALLING.set(bulk);
    try {
      Object returned = method.invoke(bean, bulk.argumentOf(keys));
      Map<Object, @Nullable Object> values = new HashMap<>(bulk.requireMap(returned));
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
