package dev.latchkey.spring;

import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.cache.interceptor.CacheInterceptor;
import org.springframework.core.PriorityOrdered;

/**
 * Puts the starter's interceptors in the place of Spring's own, but not of a subclass. It comes
 * before other post-processors, since creating one of those can already create an interceptor.
 */
record InterceptorInstaller(BeanFactory beanFactory) implements BeanPostProcessor, PriorityOrdered {
  private static final String JSR_107 =
      "org.springframework.cache.jcache.interceptor.JCacheInterceptor";

  @Override
  public Object postProcessAfterInitialization(Object bean, String name) {
    if (bean.getClass() == CacheInterceptor.class) {
      return new Interceptor((CacheInterceptor) bean, beanFactory);
    }
    return bean.getClass().getName().equals(JSR_107) ? Jsr107Interceptor.replacing(bean) : bean;
  }

  @Override
  public int getOrder() {
    return LOWEST_PRECEDENCE;
  }
}
