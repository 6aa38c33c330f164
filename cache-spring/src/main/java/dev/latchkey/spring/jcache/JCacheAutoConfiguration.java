package dev.latchkey.spring.jcache;

import dev.latchkey.spring.LatchkeyAutoConfiguration;
import java.io.IOException;
import java.util.Iterator;
import javax.cache.CacheManager;
import javax.cache.Caching;
import javax.cache.spi.CachingProvider;
import org.springframework.beans.factory.FactoryBean;
import org.springframework.beans.factory.ObjectFactory;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.boot.autoconfigure.AbstractDependsOnBeanFactoryPostProcessor;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.cache.jcache.JCacheCacheManager;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Condition;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Lazy;
import org.springframework.core.type.AnnotatedTypeMetadata;
import org.springframework.util.ClassUtils;
import org.springframework.util.function.SingletonSupplier;

/**
 * Boot supplies JCache's manager only together with Spring's, so it supplies neither once the
 * starter has. Applications hand that manager to Hibernate, and this keeps it there for them. It is
 * made on first need, since a provider may be on the class path by accident.
 */
@AutoConfiguration(after = LatchkeyAutoConfiguration.class)
@ConditionalOnClass({Caching.class, JCacheCacheManager.class})
@ConditionalOnBean(type = "dev.latchkey.spring.LatchkeyAutoConfiguration$Manager")
final class JCacheAutoConfiguration {
  /** Boot's name for the bean. */
  private static final String MANAGER = "jCacheCacheManager";

  @Bean(MANAGER)
  @Lazy
  @ConditionalOnMissingBean
  @Conditional(ProviderIsKnown.class)
  CacheManager jCacheCacheManager(ApplicationContext context) throws IOException {
    return new JCacheManagerFactory(context).create();
  }

  /**
   * Lets Spring's adapter be injected by its class. As a bean it would be a second Spring {@code
   * CacheManager}, and turn up wherever those are asked for.
   */
  @Bean
  @ConditionalOnBean(CacheManager.class)
  static BeanFactoryPostProcessor latchkeyJCacheAdapter() {
    return beans -> {
      var adapter =
          SingletonSupplier.of(
              () -> {
                var made = new JCacheCacheManager(beans.getBean(CacheManager.class));
                made.afterPropertiesSet();
                return made;
              });
      ObjectFactory<JCacheCacheManager> factory = adapter::obtain;
      if (beans.getBeanNamesForType(JCacheCacheManager.class, true, false).length == 0) {
        beans.registerResolvableDependency(JCacheCacheManager.class, factory);
      }
    };
  }

  /** Hibernate may find the manager through its provider, and expects the regions to be there. */
  @Bean
  @ConditionalOnBean(name = MANAGER)
  @ConditionalOnClass(
      name = {
        "org.hibernate.cache.jcache.ConfigSettings",
        "org.springframework.orm.jpa.AbstractEntityManagerFactoryBean"
      })
  static BeanFactoryPostProcessor latchkeyJCacheBeforeHibernate() {
    return beans -> {
      ClassLoader loader = beans.getBeanClassLoader();
      Class<?> product =
          ClassUtils.resolveClassName("jakarta.persistence.EntityManagerFactory", loader);
      Class<?> factory =
          ClassUtils.resolveClassName(
              "org.springframework.orm.jpa.AbstractEntityManagerFactoryBean", loader);
      new AbstractDependsOnBeanFactoryPostProcessor(
          product, asFactoryBean(factory), MANAGER) {}.postProcessBeanFactory(beans);
    };
  }

  @SuppressWarnings("unchecked") // Only the class is used, never its type argument.
  private static Class<? extends FactoryBean<?>> asFactoryBean(Class<?> type) {
    return (Class<? extends FactoryBean<?>>) type;
  }

  /** Boot's rule: a property names the provider, or there is exactly one. */
  static final class ProviderIsKnown implements Condition {
    @Override
    public boolean matches(ConditionContext context, AnnotatedTypeMetadata metadata) {
      if (context.getEnvironment().containsProperty(JCacheManagerFactory.PROVIDER)) {
        return true;
      }
      Iterator<CachingProvider> providers = Caching.getCachingProviders().iterator();
      if (!providers.hasNext()) {
        return false;
      }
      providers.next();
      return !providers.hasNext();
    }
  }
}
