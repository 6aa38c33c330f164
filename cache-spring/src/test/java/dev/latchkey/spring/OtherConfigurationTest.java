package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static dev.latchkey.spring.Apps.nativeCache;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.Latchkey;
import dev.latchkey.spring.Apps.Methods;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.cache.configuration.MutableConfiguration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.mockito.Mockito;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.cache.Cache;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.concurrent.ConcurrentMapCache;
import org.springframework.cache.support.NoOpCacheManager;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;

/** What an application has set up for other providers is honoured, or named in a warning. */
@ExtendWith(OutputCaptureExtension.class)
class OtherConfigurationTest {
  /** The starter's own. The JVM, or a thread left by another test, may print other warnings. */
  private static final String WARNING = "WARN LatchkeyAutoConfiguration";

  @Test
  void aCacheBeanIsServedBesideLatchkeysCaches(CapturedOutput output) {
    Cache own = new ConcurrentMapCache("a");
    APP.withBean(Cache.class, () -> own)
        .withPropertyValues("spring.cache.cache-names=b", "latchkey.caches.a.maximum-size=1")
        .run(
            context -> {
              assertThat(context.getBean(CacheManager.class).getCacheNames())
                  .containsExactly("a", "b");
              context.getBean(Methods.class).inTwoCaches("k", () -> "v");
              assertThat(own.get("k", String.class)).isEqualTo("v");
              assertThat(nativeCache(context, "b").asMap()).containsKey("k");
              assertThatThrownBy(() -> nativeCache(context, "a"))
                  .hasMessageContaining("ConcurrentMapCache");
            });
    assertThat(output).contains(WARNING + ": latchkey.caches.a has no effect");
  }

  @Test
  void cacheBeansMayComeFromTheManager(CapturedOutput output) {
    APP.withUserConfiguration(FromManager.class)
        .run(
            context ->
                assertThat(context.getBean("second", Cache.class).getNativeCache())
                    .isSameAs(nativeCache(context, "b")));
    assertThat(output).doesNotContain(WARNING);
  }

  @Test
  void anotherProvidersSettingsAreNamed(CapturedOutput output) {
    Class<?> customizer = Apps.bootsClass("CacheManagerCustomizer");
    APP.withBean("tuning", MutableConfiguration.class, MutableConfiguration::new)
        .withInitializer(
            context ->
                context.getBeanFactory().registerSingleton("lifetimes", Mockito.mock(customizer)))
        .withPropertyValues("spring.cache.redis.time-to-live=1m", "spring.cache.jcache.config=x")
        .run(context -> assertThat(context).hasNotFailed());
    assertThat(output)
        .contains(
            "bean 'tuning'",
            "bean 'lifetimes'",
            "spring.cache.redis.time-to-live",
            "spring.cache.jcache.config");
  }

  @Test
  void propertiesThatNoManagerReadsAreNamed(CapturedOutput output) {
    var app =
        APP.withBean(CacheManager.class, NoOpCacheManager::new)
            .withPropertyValues("latchkey.defaults.maximum-size=1");
    app.withPropertyValues("spring.cache.type=none")
        .run(context -> assertThat(output).doesNotContain(WARNING));
    app.run(context -> assertThat(output).contains("reads [latchkey.defaults.maximum-size]"));
  }

  @Test
  void settingsThatAnotherProvidersCacheTookCreateNoSpringCache(CapturedOutput output) {
    APP.withBean(Region.class)
        .withPropertyValues("latchkey.caches.region.maximum-size=7")
        .run(
            context ->
                assertThat(context.getBean(CacheManager.class).getCacheNames())
                    .doesNotContain("region"));
    assertThat(output).doesNotContain(WARNING);
  }

  static class Region {
    Region(LatchkeyCacheManager.Builder builder) {
      builder.propertiesOnly().accept("region", Latchkey.newBuilder());
    }
  }

  @Test
  void aSettingThatNeedsSyncIsNamed(CapturedOutput output) {
    APP.withPropertyValues("latchkey.caches.a.load-timeout=1s", "latchkey.caches.b.load-timeout=1s")
        .run(context -> assertThat(context).hasNotFailed());
    assertThat(output)
        .contains("latchkey.caches.b.load-timeout acts only with sync=true")
        .doesNotContain("latchkey.caches.a");
  }

  @Test
  void aDefaultThatNeedsSyncIsNamedIfNoMethodHasIt(CapturedOutput output) {
    String setting = "latchkey.defaults.stale-if-error";
    APP.withPropertyValues(setting + "=1m")
        .run(context -> assertThat(output).doesNotContain(WARNING));
    Apps.WITHOUT_CACHING
        .withUserConfiguration(PlainOnly.class)
        .withPropertyValues(setting + "=1m")
        .run(context -> assertThat(output).contains(setting + " acts only with sync=true"));
  }

  @Test
  void anotherProvidersFileIsNamed(@TempDir Path folder, CapturedOutput output) throws IOException {
    Files.writeString(folder.resolve("cache2k.xml"), "<cache2k/>");
    try (var loader =
        new URLClassLoader(new URL[] {folder.toUri().toURL()}, getClass().getClassLoader())) {
      APP.withClassLoader(loader)
          .run(context -> assertThat(output).contains("do not use cache2k.xml"));
    }
  }

  @EnableCaching
  @Import(CacheNamesTest.Prices.class)
  static class PlainOnly {}

  @Configuration(proxyBeanMethods = false)
  static class FromManager {
    @Bean
    Cache first(CacheManager manager) {
      return manager.getCache("a");
    }

    @Bean
    Cache second(CacheManager manager) {
      return manager.getCache("b");
    }
  }
}
