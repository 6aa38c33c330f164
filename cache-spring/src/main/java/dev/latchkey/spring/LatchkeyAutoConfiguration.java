package dev.latchkey.spring;

import io.micrometer.core.instrument.binder.MeterBinder;
import org.springframework.aot.hint.annotation.RegisterReflectionForBinding;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.annotation.Qualifier;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.cache.CacheManager;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.Lazy;
import org.springframework.context.annotation.Role;
import org.springframework.context.annotation.Scope;
import org.springframework.core.env.Environment;

/**
 * Supplies a {@link LatchkeyCacheManager} to an application with {@code @EnableCaching}, unless it
 * has a manager of its own or sets {@code spring.cache.type} or {@code latchkey.enabled=false}. Any
 * application can inject a {@link LatchkeyCacheManager.Builder}.
 */
// Boot 4 moved its cache classes, so this jar knows them only by name.
@AutoConfiguration(
    beforeName = {
      "org.springframework.boot.autoconfigure.cache.CacheAutoConfiguration",
      "org.springframework.boot.cache.autoconfigure.CacheAutoConfiguration"
    })
@RegisterReflectionForBinding({LatchkeyProperties.class, CacheSettings.class})
public final class LatchkeyAutoConfiguration {
  LatchkeyAutoConfiguration() {}

  @Bean
  @Role(BeanDefinition.ROLE_INFRASTRUCTURE)
  static Managers latchkeyManagers(BeanFactory beans) {
    return new Managers((ConfigurableListableBeanFactory) beans);
  }

  @Bean
  @Scope(BeanDefinition.SCOPE_PROTOTYPE)
  LatchkeyCacheManager.Builder latchkeyCacheManagerBuilder(
      ConfigurableListableBeanFactory beans, Environment environment, Managers managers) {
    return new LatchkeyCacheManager.Builder(new ApplicationBeans(beans, managers))
        .properties(environment);
  }

  @Bean
  ManagerLifecycle latchkeyManagerLifecycle(
      ConfigurableApplicationContext context, Managers managers) {
    return new ManagerLifecycle(context, managers);
  }

  @Bean
  Decision latchkeyDecision(
      ConfigurableListableBeanFactory beans, Environment environment, Managers managers) {
    return new Decision(beans, environment, managers);
  }

  /** Bulk methods are cached whichever provider is in charge. */
  @Bean
  @Role(BeanDefinition.ROLE_INFRASTRUCTURE)
  @ConditionalOnBean(CacheAspectSupport.class)
  static BulkAdvisor latchkeyBulkAdvisor(BeanFactory beans) {
    return new BulkAdvisor(beans);
  }

  @Bean
  @ConditionalOnBean(CacheAspectSupport.class)
  static BulkAdvisor.Installer latchkeyBulkInstaller(BeanFactory beans) {
    return new BulkAdvisor.Installer(beans);
  }

  /** For Actuator's {@code configprops}. Each manager reads the properties for itself. */
  @Bean
  @Lazy
  @Conditional(Decision.MayBeUsed.class)
  LatchkeyProperties latchkeyProperties(
      ConfigurableListableBeanFactory beans, Environment environment, Managers managers) {
    return new PropertyReader(environment, beans.getBeanClassLoader())
        .read(managers.declared().names())
        .allProperties();
  }

  @Bean
  @ConditionalOnBean(CacheAspectSupport.class)
  @Conditional(Decision.MayBeUsed.class)
  static InterceptorInstaller latchkeyInterceptorInstaller(BeanFactory beans) {
    return new InterceptorInstaller(beans);
  }

  @Configuration(proxyBeanMethods = false)
  @Conditional(Decision.NoObjection.class)
  @ConditionalOnBean(CacheAspectSupport.class)
  @ConditionalOnMissingBean(value = CacheManager.class, name = "cacheResolver")
  @EnableConfigurationProperties
  @Import(BootsCacheProperties.class)
  static class Manager {
    @Bean
    LatchkeyCacheManager cacheManager(
        @Qualifier("latchkeyCacheManagerBuilder") LatchkeyCacheManager.Builder builder,
        ConfigurableListableBeanFactory beans) {
      return builder.build(new CacheBeans(beans));
    }
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(name = "org.springframework.transaction.TransactionExecutionListener")
  @Conditional(Decision.MayBeUsed.class)
  static class Transactions {
    @Bean
    static Synchronization.Installer latchkeyTransactionListener() {
      return new Synchronization.Installer();
    }
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(MeterBinder.class)
  @Import(BootsMeterProvider.Registrar.class)
  static class Metrics {
    @Bean
    CacheMeters latchkeyCacheMetrics(Managers managers, ConfigurableListableBeanFactory beans) {
      return new CacheMeters(managers, beans);
    }
  }
}
