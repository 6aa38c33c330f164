package dev.latchkey.spring;

import dev.latchkey.micrometer.LatchkeyMetrics;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.MeterBinder;
import io.micrometer.core.instrument.search.Search;
import java.util.Map;
import java.util.Properties;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.annotation.Qualifier;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;

/**
 * Gives the caches of {@code latchkey-jcache} the application's properties and metrics, whether
 * Hibernate or Boot asks for their manager. Boot 4 moved the two callbacks that this takes.
 */
@AutoConfiguration(after = LatchkeyAutoConfiguration.class)
@ConditionalOnClass(name = JCacheProviderLink.PROVIDER)
@ConditionalOnBean(name = "latchkeyCacheManagerBuilder")
@ConditionalOnProperty(name = "latchkey.enabled", matchIfMissing = true)
final class JCacheProviderAutoConfiguration {
  private static final String BOOT = "org.springframework.boot.";

  @Bean
  JCacheProviderLink latchkeyJCache(
      @Qualifier("latchkeyCacheManagerBuilder") LatchkeyCacheManager.Builder builder,
      ApplicationContext context) {
    return new JCacheProviderLink(builder.propertiesOnly(), context);
  }

  @Bean
  static BootCallback<?> latchkeyJCacheProperties(BeanFactory beans) {
    return BootCallback.<Properties>of(
        properties -> beans.getBean(JCacheProviderLink.class).addToBoots(properties),
        BOOT + "autoconfigure.cache.JCachePropertiesCustomizer",
        BOOT + "cache.autoconfigure.JCachePropertiesCustomizer");
  }

  @Bean
  static BootCallback<?> latchkeyHibernateProperties(BeanFactory beans) {
    return BootCallback.<Map<String, Object>>of(
        properties -> beans.getBean(JCacheProviderLink.class).addToHibernates(properties),
        BOOT + "autoconfigure.orm.jpa.HibernatePropertiesCustomizer",
        BOOT + "hibernate.autoconfigure.HibernatePropertiesCustomizer");
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(MeterBinder.class)
  static class Metrics {
    @Bean
    MeterBinder latchkeyJCacheMetrics(JCacheProviderLink link) {
      return registry ->
          link.watch(
              (name, cache) -> {
                Tags tags = Tags.of("cache.manager", "jcache", "name", name);
                // Those of a destroyed cache with this name would stay, and go on reading it.
                removeMeters(registry, tags);
                LatchkeyMetrics.monitor(registry, cache, name, tags);
              });
    }

    private static void removeMeters(MeterRegistry registry, Tags tags) {
      for (Meter meter : Search.in(registry).tags(tags).meters()) {
        registry.remove(meter);
      }
    }
  }
}
