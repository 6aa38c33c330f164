package dev.latchkey.spring.jcache;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.lang.reflect.Method;
import java.net.URI;
import java.util.List;
import java.util.Properties;
import javax.cache.CacheManager;
import javax.cache.Caching;
import javax.cache.configuration.Configuration;
import javax.cache.configuration.MutableConfiguration;
import javax.cache.spi.CachingProvider;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.ApplicationContext;
import org.springframework.core.io.Resource;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** Makes JCache's manager from the properties and beans that Boot documents for it. */
record JCacheManagerFactory(ApplicationContext context) {
  static final String PROVIDER = "spring.cache.jcache.provider";
  private static final String CONFIG = "spring.cache.jcache.config";

  /** Where Boot 3 and Boot 4 keep the customizers' interfaces. */
  private static final List<String> PACKAGES =
      List.of(
          "org.springframework.boot.autoconfigure.cache.",
          "org.springframework.boot.cache.autoconfigure.");

  CacheManager create() throws IOException {
    Binder binder = Binder.get(context.getEnvironment());
    String chosen = binder.bind(PROVIDER, String.class).orElse("");
    CachingProvider provider =
        chosen.isBlank() ? Caching.getCachingProvider() : Caching.getCachingProvider(chosen);
    Properties properties = new Properties();
    customize("JCachePropertiesCustomizer", Properties.class, properties);
    CacheManager manager =
        provider.getCacheManager(configuration(binder), context.getClassLoader(), properties);
    for (String name :
        binder.bind("spring.cache.cache-names", Bindable.listOf(String.class)).orElse(List.of())) {
      Configuration<?, ?> own = context.getBeanProvider(Configuration.class).getIfAvailable();
      Configuration<?, ?> settings = own != null ? own : new MutableConfiguration<>();
      manager.createCache(name, settings);
    }
    customize("JCacheManagerCustomizer", CacheManager.class, manager);
    return manager;
  }

  private @Nullable URI configuration(Binder binder) throws IOException {
    String location = binder.bind(CONFIG, String.class).orElse("");
    if (location.isBlank()) {
      return null;
    }
    Resource resource = context.getResource(location);
    if (!resource.exists()) {
      throw new IllegalArgumentException(CONFIG + " names " + location + ", which does not exist");
    }
    return resource.getURI();
  }

  private <T> void customize(String customizer, Class<T> parameter, T argument) {
    for (String bootPackage : PACKAGES) {
      if (ClassUtils.isPresent(bootPackage + customizer, context.getClassLoader())) {
        Class<?> type =
            ClassUtils.resolveClassName(bootPackage + customizer, context.getClassLoader());
        Method method = requireNonNull(ReflectionUtils.findMethod(type, "customize", parameter));
        context
            .getBeanProvider(type)
            .orderedStream()
            .forEach(bean -> ReflectionUtils.invokeMethod(method, bean, argument));
      }
    }
  }
}
