package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.spring.Apps.Methods;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.MeterBinder;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.cache.CacheManager;
import org.springframework.cache.concurrent.ConcurrentMapCache;
import org.springframework.cache.concurrent.ConcurrentMapCacheManager;
import org.springframework.cache.support.CompositeCacheManager;
import org.springframework.cache.support.NoOpCacheManager;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Primary;
import org.springframework.context.annotation.Scope;
import org.springframework.context.annotation.ScopedProxyMode;
import org.springframework.context.support.SimpleThreadScope;
import org.springframework.mock.env.MockEnvironment;

@ExtendWith(OutputCaptureExtension.class)
class ManagerBuilderTest {
  @Test
  void needsNoContext() {
    List<String> heard = new ArrayList<>();
    try (LatchkeyCacheManager manager =
        LatchkeyCacheManager.newBuilder()
            .properties(environmentWith("latchkey.caches.a.maximum-size", "5"))
            .customizer((name, builder) -> builder.loadTimeout(Duration.ofHours(1)))
            .listener((name, cache) -> heard.add(name))
            .taskDecorator(
                task -> {
                  heard.add("decorated");
                  return task;
                })
            .allowNullValues(false)
            .build()) {
      assertThat(manager.getCache("b").get("k", () -> "v")).isEqualTo("v");
      assertThat(heard).containsExactly("a", "b", "decorated");
      assertThat(manager.getNativeCache("a").policy().eviction().orElseThrow().getMaximum())
          .isEqualTo(5);
      assertThatThrownBy(() -> manager.getCache("a").put("k", null))
          .isInstanceOf(IllegalArgumentException.class);
    }
  }

  @Test
  void aListenerThatAsksForItsOwnCacheIsToldWhy() {
    List<CacheManager> manager = new ArrayList<>();
    manager.add(
        LatchkeyCacheManager.newBuilder()
            .listener((name, cache) -> manager.get(0).getCache(name))
            .build());
    assertThatThrownBy(() -> manager.get(0).getCache("a"))
        .hasMessageContaining("cache a, which is still being created");
  }

  @Test
  void aBadPropertyFailsTheBuild() {
    var builder =
        LatchkeyCacheManager.newBuilder()
            .properties(environmentWith("latchkey.defaults.jitter", "2"));
    assertThatThrownBy(builder::build).hasMessageContaining("latchkey.defaults.jitter");
  }

  @Test
  void insideACompositeItKeepsPropertiesMetricsAndFills(CapturedOutput output) {
    APP.withUserConfiguration(Composite.class)
        .withPropertyValues("latchkey.caches.a.maximum-size=5", "latchkey.caches.b.maximum-size=5")
        .run(
            context -> {
              MeterRegistry registry = metricsOf(context);
              Methods methods = context.getBean(Methods.class);
              methods.inTwoCaches(
                  "k",
                  () -> {
                    methods.evict("k");
                    return "old";
                  });
              CacheManager manager = context.getBean(CacheManager.class);
              assertThat(manager.getCache("a").get("k")).isNull();
              assertThat(manager.getCache("b")).isInstanceOf(ConcurrentMapCache.class);
              var ours = (dev.latchkey.Cache<?, ?>) manager.getCache("a").getNativeCache();
              assertThat(ours.policy().eviction().orElseThrow().getMaximum()).isEqualTo(5);
              assertThat(registry.get("cache.size").tag("cache.manager", "latchkey").gauges())
                  .hasSize(1);
            });
    assertThat(output)
        .contains("CompositeCacheManager is in charge", "latchkey.caches.b has no effect");
  }

  @Test
  void besideAnotherManagerItsMetricsCarryItsBeanName(CapturedOutput output) {
    APP.withUserConfiguration(Two.class)
        .withPropertyValues("spring.cache.type=simple")
        .run(
            context -> {
              MeterRegistry registry = metricsOf(context);
              context.getBean(LatchkeyCacheManager.class).getCache("late").put("k", "v");
              assertThat(registry.get("cache.size").tag("cache.manager", "local").gauge().value())
                  .isOne();
            });
    assertThat(output).contains("NoOpCacheManager is in charge");
  }

  @Test
  void aScopedManagersMetricsCarryItsOwnBeanName() {
    APP.withUserConfiguration(Scoped.class)
        .withInitializer(
            context -> context.getBeanFactory().registerScope("thread", new SimpleThreadScope()))
        .run(
            context -> {
              MeterRegistry registry = metricsOf(context);
              context.getBean(Methods.class).plain("k", () -> "v");
              assertThat(registry.get("cache.size").tag("cache.manager", "local").gauge().value())
                  .isOne();
            });
  }

  private static MockEnvironment environmentWith(String property, Object value) {
    return new MockEnvironment().withProperty(property, value);
  }

  private static MeterRegistry metricsOf(ApplicationContext context) {
    MeterRegistry registry = new SimpleMeterRegistry();
    context.getBean(MeterBinder.class).bindTo(registry);
    return registry;
  }

  @Configuration(proxyBeanMethods = false)
  static class Composite {
    @Bean
    CacheManager cacheManager(LatchkeyCacheManager.Builder builder) {
      return new CompositeCacheManager(
          builder.cacheNames("a").build(), new ConcurrentMapCacheManager());
    }
  }

  @Configuration(proxyBeanMethods = false)
  static class Scoped {
    @Bean
    @Scope(value = "thread", proxyMode = ScopedProxyMode.TARGET_CLASS)
    LatchkeyCacheManager localCacheManager(LatchkeyCacheManager.Builder builder) {
      return builder.build();
    }
  }

  @Configuration(proxyBeanMethods = false)
  static class Two {
    @Bean
    @Primary
    CacheManager cacheManager() {
      return new NoOpCacheManager();
    }

    @Bean
    LatchkeyCacheManager localCacheManager() {
      return LatchkeyCacheManager.newBuilder().build();
    }
  }
}
