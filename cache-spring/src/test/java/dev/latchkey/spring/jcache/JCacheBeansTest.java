package dev.latchkey.spring.jcache;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mockito.ArgumentMatchers.any;
import static org.mockito.ArgumentMatchers.eq;
import static org.mockito.Mockito.mock;
import static org.mockito.Mockito.verify;
import static org.mockito.Mockito.when;

import dev.latchkey.spring.LatchkeyAutoConfiguration;
import dev.latchkey.spring.LatchkeyCacheManager;
import jakarta.persistence.EntityManagerFactory;
import java.lang.reflect.Proxy;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.stream.Stream;
import javax.cache.CacheManager;
import javax.cache.configuration.OptionalFeature;
import javax.cache.spi.CachingProvider;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.jcache.JCacheCacheManager;
import org.springframework.cache.support.NoOpCacheManager;
import org.springframework.util.ClassUtils;

/** An application that uses JCache for something else keeps the beans that Boot gave it. */
class JCacheBeansTest {
  private static final ApplicationContextRunner WITHOUT_PROVIDER =
      new ApplicationContextRunner()
          .withConfiguration(
              AutoConfigurations.of(LatchkeyAutoConfiguration.class, JCacheAutoConfiguration.class))
          // JCache remembers providers by class loader, and other tests must not find this one.
          .withClassLoader(new ClassLoader(JCacheBeansTest.class.getClassLoader()) {})
          .withUserConfiguration(Caching.class);
  private static final ApplicationContextRunner APP =
      WITHOUT_PROVIDER.withPropertyValues(
          "spring.cache.jcache.provider=" + Provider.class.getName());

  @EnableCaching
  static class Caching {}

  record Regions(CacheManager manager, JCacheCacheManager adapter) {}

  @Test
  void bothManagersCanBeInjectedWhileLatchkeyServesTheAnnotations() {
    List<Object> customized = new ArrayList<>();
    APP.withBean(Regions.class)
        .withPropertyValues(
            "spring.cache.cache-names=orders",
            "spring.cache.jcache.config=classpath:logback-test.xml")
        .withInitializer(
            context -> context.getBeanFactory().registerSingleton("own", customizer(customized)))
        .run(
            context -> {
              Regions regions = context.getBean(Regions.class);
              assertThat(regions.adapter().getCacheManager()).isSameAs(regions.manager());
              assertThat(regions.manager().getURI()).asString().endsWith("logback-test.xml");
              verify(regions.manager()).createCache(eq("orders"), any());
              assertThat(customized).containsExactly(regions.manager());
              assertThat(context)
                  .getBean(org.springframework.cache.CacheManager.class)
                  .isInstanceOf(LatchkeyCacheManager.class);
            });
  }

  @Test
  void theManagerIsMadeOnlyForHibernateOrOnRequest() {
    APP.run(
        context ->
            assertThat(context.getBeanFactory().containsSingleton("jCacheCacheManager")).isFalse());
    APP.withBean(EntityManagerFactory.class, () -> mock(EntityManagerFactory.class))
        .run(
            context ->
                assertThat(context.getBeanFactory().getDependentBeans("jCacheCacheManager"))
                    .hasSize(1));
  }

  @Test
  void theApplicationsOwnManagerIsAdapted() {
    CacheManager own = new Provider().getCacheManager();
    WITHOUT_PROVIDER
        .withBean("own", CacheManager.class, () -> own)
        .withBean(Regions.class)
        .run(
            context ->
                assertThat(context.getBean(Regions.class).adapter().getCacheManager())
                    .isSameAs(own));
  }

  @Test
  void nothingIsSuppliedWhereBootIsInCharge() {
    APP.withPropertyValues("latchkey.enabled=false")
        .withBean(NoOpCacheManager.class)
        .run(context -> assertThat(context).doesNotHaveBean(CacheManager.class));
  }

  @Test
  void aMissingFileIsNamed() {
    APP.withBean(Regions.class)
        .withPropertyValues("spring.cache.jcache.config=classpath:absent.xml")
        .run(context -> assertThat(context).getFailure().hasMessageContaining("absent.xml"));
  }

  private static Object customizer(List<Object> customized) {
    Class<?> type =
        Stream.of("autoconfigure.cache", "cache.autoconfigure")
            .map(part -> "org.springframework.boot." + part + ".JCacheManagerCustomizer")
            .filter(name -> ClassUtils.isPresent(name, null))
            .map(name -> ClassUtils.resolveClassName(name, null))
            .findAny()
            .orElseThrow();
    return Proxy.newProxyInstance(
        type.getClassLoader(),
        new Class<?>[] {type},
        (self, method, arguments) ->
            method.getName().equals("customize")
                ? customized.add(arguments[0])
                : method.invoke(type, arguments));
  }

  /** Stands for another vendor's. */
  public static final class Provider implements CachingProvider {
    @Override
    public CacheManager getCacheManager(URI uri, ClassLoader loader, Properties properties) {
      CacheManager manager = mock(CacheManager.class);
      when(manager.getURI()).thenReturn(uri);
      return manager;
    }

    @Override
    public CacheManager getCacheManager(URI uri, ClassLoader loader) {
      return getCacheManager(uri, loader, null);
    }

    @Override
    public CacheManager getCacheManager() {
      return getCacheManager(null, null);
    }

    @Override
    public ClassLoader getDefaultClassLoader() {
      return getClass().getClassLoader();
    }

    @Override
    public URI getDefaultURI() {
      return URI.create("other");
    }

    @Override
    public Properties getDefaultProperties() {
      return new Properties();
    }

    @Override
    public boolean isSupported(OptionalFeature feature) {
      return false;
    }

    @Override
    public void close() {}

    @Override
    public void close(ClassLoader loader) {}

    @Override
    public void close(URI uri, ClassLoader loader) {}
  }
}
