package dev.latchkey.spring;

import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import java.lang.ref.WeakReference;
import java.lang.reflect.Method;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.ObjectFactory;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.actuate.context.properties.ConfigurationPropertiesReportEndpoint;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.cache.Cache;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.concurrent.ConcurrentMapCache;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Primary;
import org.springframework.context.annotation.Scope;
import org.springframework.context.annotation.ScopedProxyMode;
import org.springframework.context.support.SimpleThreadScope;
import org.springframework.util.ReflectionUtils;

/** Meters and endpoints, also for managers that come late or are rebuilt. */
class ActuatorTest {
  private static ConfigurableApplicationContext context;
  private static final List<String> DISCARDED = new CopyOnWriteArrayList<>();

  @BeforeAll
  static void start() {
    context =
        SpringApplication.run(
            Lazily.class,
            "--spring.main.banner-mode=off",
            "--spring.main.lazy-initialization=true",
            "--spring.jmx.enabled=true",
            "--management.endpoints.jmx.exposure.include=configprops",
            "--management.endpoint.configprops.show-values=always",
            "--latchkey.defaults.expire-after-write=10m",
            "--latchkey.caches[shop.prices].maximum-size=77");
  }

  @AfterAll
  static void stop() {
    context.close();
  }

  private static Collection<Gauge> sizesOf(String cache) {
    return context.getBean(MeterRegistry.class).find("cache.size").tag("cache", cache).gauges();
  }

  @Test
  void aLazyManagersMetersHaveItsName() {
    assertThat(sizesOf("unknown")).isEmpty();
    context.getBean("reportsCacheManager");
    assertThat(sizesOf("totals"))
        .map(gauge -> gauge.getId().getTag("cache.manager"))
        .containsExactly("reports");
  }

  @Test
  void aRebuiltManagerTakesTheMetersOverAndTheOldOneIsCollected() throws Exception {
    CacheManager manager = context.getBean(CacheManager.class);
    manager.getCache("pages").put(0, "old");
    var old = new WeakReference<>(manager.getCache("pages").getNativeCache());
    assertThat(sizesOf("pages")).map(Gauge::value).containsExactly(1.0);

    context.getBeanFactory().destroyScopedBean("scopedTarget.cacheManager");
    assertThat(DISCARDED).contains("pages");
    manager.getCache("pages").put(1, "new");
    manager.getCache("pages").put(2, "new");

    assertThat(sizesOf("pages")).map(Gauge::value).containsExactly(2.0);
    Apps.await(
        () -> {
          System.gc();
          return old.get() == null;
        });
  }

  @Test
  void bootsRegistrarBindsLatchkeysCachesOnce() {
    Object registrar = context.getBean("cacheMetricsRegistrar");
    Method bind =
        ReflectionUtils.findMethod(
            registrar.getClass(), "bindCacheToRegistry", Cache.class, Tag[].class);
    Function<Cache, Object> binding =
        cache ->
            ReflectionUtils.invokeMethod(
                bind, registrar, cache, new Tag[] {Tag.of("cache.manager", "reports")});

    assertThat(binding.apply(context.getBean(CacheManager.class).getCache("known")))
        .isEqualTo(true);
    assertThat(binding.apply(LatchkeyCacheManager.newBuilder().build().getCache("by hand")))
        .isEqualTo(true);
    assertThat(binding.apply(new ConcurrentMapCache("another's"))).isEqualTo(false);
    assertThat(sizesOf("known")).hasSize(1);
    assertThat(sizesOf("by hand")).hasSize(1);
  }

  @Test
  void configpropsShowsTheSettings() {
    var report =
        context
            .getBean(ConfigurationPropertiesReportEndpoint.class)
            .configurationPropertiesWithPrefix("latchkey");
    assertThat(
            report
                .getContexts()
                .values()
                .iterator()
                .next()
                .getBeans()
                .get("latchkeyProperties")
                .getProperties()
                .toString())
        .contains("expireAfterWrite=PT10M", "shop.prices={maximumSize=77", "enabled=true");
  }

  @EnableAutoConfiguration
  @EnableCaching
  static class Lazily {
    @Bean
    static BeanFactoryPostProcessor refreshScope() {
      Map<String, Object> instances = new ConcurrentHashMap<>();
      return beans ->
          beans.registerScope(
              "refresh",
              new SimpleThreadScope() {
                @Override
                public Object get(String name, ObjectFactory<?> factory) {
                  if (!instances.containsKey(name)) {
                    instances.put(name, factory.getObject());
                  }
                  return instances.get(name);
                }

                @Override
                public Object remove(String name) {
                  return instances.remove(name);
                }
              });
    }

    @Bean
    @Primary
    @Scope(value = "refresh", proxyMode = ScopedProxyMode.TARGET_CLASS)
    LatchkeyCacheManager cacheManager(LatchkeyCacheManager.Builder builder) {
      return builder.build();
    }

    @Bean
    CacheManager reportsCacheManager(LatchkeyCacheManager.Builder builder) {
      return builder.cacheNames("totals").build();
    }

    @Bean
    LatchkeyCacheListener listener() {
      return new LatchkeyCacheListener() {
        @Override
        public void cacheCreated(String name, dev.latchkey.Cache<Object, Object> cache) {}

        @Override
        public void cacheDiscarded(String name, dev.latchkey.Cache<Object, Object> cache) {
          DISCARDED.add(name);
        }
      };
    }
  }
}
