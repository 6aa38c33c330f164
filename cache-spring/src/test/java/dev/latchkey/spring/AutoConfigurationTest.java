package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static dev.latchkey.spring.Apps.await;
import static dev.latchkey.spring.Apps.nativeCache;
import static dev.latchkey.spring.Apps.onAnotherThread;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import dev.latchkey.spring.Apps.Methods;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.slf4j.LoggerFactory;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.SpringBootVersion;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.CachingConfigurer;
import org.springframework.cache.concurrent.ConcurrentMapCacheManager;
import org.springframework.cache.interceptor.CacheInterceptor;
import org.springframework.cache.interceptor.KeyGenerator;
import org.springframework.cache.support.NoOpCacheManager;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.core.task.TaskDecorator;

@ExtendWith(OutputCaptureExtension.class)
class AutoConfigurationTest {
  @Test
  void runsOnTheSpringBootThatTheBuildMeansToTest() {
    assertThat(SpringBootVersion.getVersion())
        .isEqualTo(System.getProperty("expected.boot.version"));
  }

  @Test
  void aWholeApplicationGetsLatchkeyAndMetricsForEveryCache(CapturedOutput output)
      throws Exception {
    try (ConfigurableApplicationContext context = run("--latchkey.caches.early.maximum-size=5")) {
      assertThat(context.getBean("cacheManager")).isInstanceOf(LatchkeyCacheManager.class);
      for (int i = 0; i < 3; i++) {
        context.getBean(Methods.class).plain("k", () -> "v");
      }
      String late = "{cache=\"a\",cache_manager=\"cacheManager\",name=\"a\"";
      assertThat(context.getBean(PrometheusMeterRegistry.class).scrape().lines())
          .contains(
              "cache_size{cache=\"early\",cache_manager=\"cacheManager\",name=\"early\"} 0.0",
              "cache_gets_total" + late + ",result=\"hit\"} 2.0",
              "cache_gets_total" + late + ",result=\"miss\"} 1.0",
              "cache_puts_total" + late + "} 1.0",
              "latchkey_loads_active" + late + "} 0.0");
    }
    assertThat(output).contains("Latchkey supplies the CacheManager");
  }

  @Test
  void springCacheTypeHandsOverToBoot(CapturedOutput output) {
    try (ConfigurableApplicationContext context = run("--spring.cache.type=none")) {
      assertThat(context.getBean(CacheManager.class)).isInstanceOf(NoOpCacheManager.class);
      assertThat(context.getBean(CacheInterceptor.class))
          .isExactlyInstanceOf(CacheInterceptor.class);
    }
    assertThat(output).contains("Latchkey steps aside: spring.cache.type is none");
  }

  @Test
  void theSwitchHandsOverToBoot(CapturedOutput output) {
    try (ConfigurableApplicationContext context = run("--latchkey.enabled=false")) {
      assertThat(context.getBean(CacheManager.class)).isInstanceOf(ConcurrentMapCacheManager.class);
    }
    assertThat(output).contains("Latchkey steps aside: latchkey.enabled is false");
  }

  @Test
  void aRefusedPropertyIsReportedPlainly(CapturedOutput output) {
    assertThatThrownBy(() -> run("--latchkey.defaults.ttl=1m").close())
        .hasRootCauseInstanceOf(InvalidProperty.class);
    assertThat(output).contains("APPLICATION FAILED TO START", "Property latchkey.defaults.ttl");
  }

  @Test
  void stepsAsideForTheApplicationsOwnManager(CapturedOutput output) {
    APP.withBean("mine", CacheManager.class, NoOpCacheManager::new)
        .run(
            context ->
                assertThat(context).hasNotFailed().doesNotHaveBean(LatchkeyCacheManager.class));
    assertThat(output)
        .contains("Latchkey steps aside: the application has its own CacheManager [mine]");
  }

  @Test
  void stepsAsideWithoutEnableCaching(CapturedOutput output) {
    Apps.WITHOUT_CACHING.run(context -> assertThat(context).doesNotHaveBean(CacheManager.class));
    assertThat(output).contains("Latchkey steps aside: there is no @EnableCaching");
  }

  @Test
  void worksWithoutMicrometer() {
    APP.withClassLoader(new FilteredClassLoader("io.micrometer.core"))
        .run(
            context ->
                assertThat(context)
                    .hasSingleBean(LatchkeyCacheManager.class)
                    .doesNotHaveBean("latchkeyCacheMetrics"));
  }

  @Test
  void theApplicationsCachingConfigurerIsHonoured() {
    APP.withUserConfiguration(OwnKeys.class)
        .withBean(Greeter.class)
        .run(
            context -> {
              context.getBean(Greeter.class).greet();
              assertThat(nativeCache(context, "a").asMap()).containsOnlyKeys("greet");
            });
  }

  @Test
  void theLogNamesAManagerThatAConfigurerPutsInCharge(CapturedOutput output) {
    APP.withUserConfiguration(OwnManager.class).run(context -> assertThat(context).hasNotFailed());
    assertThat(output)
        .contains("a CachingConfigurer chooses", "NoOpCacheManager is in charge")
        .doesNotContain("Latchkey supplies");
  }

  @Test
  void springsTraceLogShowsHitsAndMisses(CapturedOutput output) {
    Logger springs = (Logger) LoggerFactory.getLogger("org.springframework.cache");
    APP.run(
        context -> {
          springs.setLevel(Level.TRACE);
          try {
            context.getBean(Methods.class).plain("k", () -> "v");
            context.getBean(Methods.class).plain("k", () -> "v");
          } finally {
            springs.setLevel(null);
          }
        });
    assertThat(output).containsSubsequence("No cache entry", "Creating cache entry", "found in");
  }

  @Test
  void beansThatTheManagerUsesMayDependOnIt() {
    APP.withUserConfiguration(Cyclic.class)
        .withPropertyValues("latchkey.caches.a.load-timeout=1h")
        .run(
            context -> {
              assertThat(context.getBean(Methods.class).sync("k", () -> "v")).isEqualTo("v");
              assertThat(context.getBean(Tenants.class).heard())
                  .contains("customized a", "created a", "decorated");
            });
  }

  @Test
  void bootsCachePropertiesCanStillBeInjected() {
    APP.withPropertyValues("spring.cache.cache-names=a,b")
        .run(
            context ->
                assertThat(context.getBean(Apps.bootsClass("CacheProperties")))
                    .hasFieldOrPropertyWithValue("cacheNames", List.of("a", "b")));
  }

  @Test
  void listenersHaveEachCacheOnceBeforeAnybodyElse() {
    List<String> heard = new CopyOnWriteArrayList<>();
    CompletableFuture<Void> release = new CompletableFuture<>();
    LatchkeyCacheListener listener =
        (name, cache) -> {
          heard.add(name);
          if (name.equals("late")) {
            release.join();
          }
          cache.put("seen", true);
        };
    APP.withBean(LatchkeyCacheListener.class, () -> listener)
        .withPropertyValues("latchkey.caches.early.maximum-size=5")
        .run(
            context -> {
              var first = onAnotherThread(() -> nativeCache(context, "late"));
              await(() -> heard.size() == 2);
              var second = onAnotherThread(() -> nativeCache(context, "late").getIfPresent("seen"));
              assertThat(context.getBean(CacheManager.class).getCacheNames())
                  .containsExactly("early");
              assertThat(nativeCache(context, "early").getIfPresent("seen")).isEqualTo(true);
              release.complete(null);
              assertThat(second.join()).isEqualTo(true);
              assertThat(first.join()).isSameAs(nativeCache(context, "late"));
              assertThat(heard).containsExactly("early", "late");
            });
  }

  private static ConfigurableApplicationContext run(String argument) {
    return SpringApplication.run(Whole.class, argument, "--spring.main.banner-mode=off");
  }

  @EnableAutoConfiguration
  @Import(Apps.WithCaching.class)
  static class Whole {}

  @Configuration(proxyBeanMethods = false)
  static class OwnKeys implements CachingConfigurer {
    @Override
    public KeyGenerator keyGenerator() {
      return (target, method, arguments) -> method.getName();
    }
  }

  @Configuration(proxyBeanMethods = false)
  static class OwnManager implements CachingConfigurer {
    @Override
    public CacheManager cacheManager() {
      return new NoOpCacheManager();
    }
  }

  record Tenants(CacheManager caches, List<String> heard) {}

  @Configuration(proxyBeanMethods = false)
  static class Cyclic {
    @Bean
    Tenants tenants(CacheManager caches) {
      return new Tenants(caches, new CopyOnWriteArrayList<>());
    }

    @Bean
    LatchkeyCustomizer customizer(Tenants tenants) {
      return (name, builder) -> tenants.heard().add("customized " + name);
    }

    @Bean
    LatchkeyCacheListener listener(Tenants tenants) {
      return (name, cache) -> tenants.heard().add("created " + name);
    }

    @Bean
    TaskDecorator decorator(Tenants tenants, Warmer warmer) {
      return task -> {
        tenants.heard().add("decorated");
        return task;
      };
    }

    @Bean
    Warmer warmer(CacheManager caches) {
      return new Warmer(caches.getCache("a").get("warm", () -> "v"));
    }
  }

  record Warmer(String value) {}

  public static class Greeter {
    @Cacheable("a")
    public String greet() {
      return "hello";
    }
  }
}
