package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static dev.latchkey.spring.Apps.await;
import static dev.latchkey.spring.Apps.nativeCache;
import static dev.latchkey.spring.Apps.onAnotherThread;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.spring.Apps.Methods;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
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
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;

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

  public static class Greeter {
    @Cacheable("a")
    public String greet() {
      return "hello";
    }
  }
}
