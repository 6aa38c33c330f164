package dev.latchkey.spring;

import dev.latchkey.micrometer.LatchkeyMetrics;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.cache.CacheManager;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.env.Environment;
import org.springframework.core.task.TaskDecorator;
import org.springframework.core.task.support.CompositeTaskDecorator;
import org.springframework.util.ClassUtils;

/**
 * Supplies a {@link LatchkeyCacheManager} to an application with {@code @EnableCaching}, unless it
 * has a manager of its own or sets {@code spring.cache.type} or {@code latchkey.enabled=false}.
 */
// Boot 4 moved its cache classes, so this jar knows them only by name.
@AutoConfiguration(
    beforeName = {
      "org.springframework.boot.autoconfigure.cache.CacheAutoConfiguration",
      "org.springframework.boot.cache.autoconfigure.CacheAutoConfiguration"
    })
public final class LatchkeyAutoConfiguration {
  LatchkeyAutoConfiguration() {}

  @Bean
  Decision latchkeyDecision(ConfigurableListableBeanFactory beans, Environment environment) {
    return new Decision(beans, environment);
  }

  @Configuration(proxyBeanMethods = false)
  @Conditional(Decision.NoObjection.class)
  @ConditionalOnBean(CacheAspectSupport.class)
  @ConditionalOnMissingBean(value = CacheManager.class, name = "cacheResolver")
  @EnableConfigurationProperties(LatchkeyProperties.class)
  static class Manager {
    private static final String TRANSACTIONS =
        "org.springframework.transaction.support.TransactionSynchronizationManager";

    @Bean
    static Interceptor.Installer latchkeyInterceptorInstaller(BeanFactory beanFactory) {
      return new Interceptor.Installer(beanFactory);
    }

    @Bean
    LatchkeyCacheManager cacheManager(
        ApplicationContext context,
        LatchkeyProperties properties,
        ObjectProvider<LatchkeyCustomizer> customizers,
        ObjectProvider<LatchkeyCacheListener> listeners,
        ObjectProvider<TaskDecorator> decorators) {
      PropertyNames.check(context.getEnvironment(), context.getClassLoader());
      CacheFactory factory =
          new CacheFactory(
              properties,
              Binder.get(context.getEnvironment()),
              customizers.orderedStream().toList(),
              combine(decorators.orderedStream().toList()),
              writer(properties, context.getClassLoader()));
      return new LatchkeyCacheManager(factory, listeners.orderedStream().toList());
    }

    private static @Nullable TaskDecorator combine(List<TaskDecorator> decorators) {
      return decorators.isEmpty() ? null : new CompositeTaskDecorator(decorators);
    }

    private static Writer writer(LatchkeyProperties properties, @Nullable ClassLoader classLoader) {
      if (!properties.evictAfterCommit()) {
        return new Writer();
      }
      if (!ClassUtils.isPresent(TRANSACTIONS, classLoader)) {
        throw new InvalidProperty(
            "latchkey.evict-after-commit", true, "it needs spring-tx on the class path");
      }
      return new AfterCommitWriter();
    }

    /** Boot binds only the caches that exist at start-up, so the starter binds its own. */
    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(MeterBinder.class)
    static class Metrics {
      @Bean
      MeterBinder latchkeyCacheMetrics(LatchkeyCacheManager manager) {
        return registry ->
            manager.watch(
                (name, cache) ->
                    LatchkeyMetrics.monitor(
                        registry,
                        cache,
                        name,
                        Tags.of("cache.manager", "cacheManager", "name", name)));
      }
    }
  }
}
