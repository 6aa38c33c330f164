package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertySource;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.cache.Cache;
import org.springframework.cache.CacheManager;
import org.springframework.core.env.Environment;
import org.springframework.util.ClassUtils;

/** Finds the cache configuration that has no effect, so that none is lost silently. */
final class UnusedConfiguration {
  private static final String KEEP = ", or set spring.cache.type to keep that provider";

  /** The beans by which Boot's own managers are configured. A star stands for Boot's packages. */
  private static final List<String> PROVIDER_BEANS =
      List.of(
          "com.github.benmanes.caffeine.cache.Caffeine",
          "com.github.benmanes.caffeine.cache.CaffeineSpec",
          "com.github.benmanes.caffeine.cache.CacheLoader",
          "com.github.benmanes.caffeine.cache.AsyncCacheLoader",
          "org.springframework.data.redis.cache.RedisCacheConfiguration",
          "javax.cache.CacheManager",
          "javax.cache.configuration.Configuration",
          "com.hazelcast.core.HazelcastInstance",
          "org.infinispan.manager.EmbeddedCacheManager",
          "org.infinispan.configuration.cache.ConfigurationBuilder",
          "*.CacheManagerCustomizer",
          "*.RedisCacheManagerBuilderCustomizer",
          "*.JCacheManagerCustomizer",
          "*.JCachePropertiesCustomizer",
          "*.Cache2kBuilderCustomizer",
          "*.CouchbaseCacheManagerBuilderCustomizer");

  private static final List<String> PROVIDER_PROPERTIES =
      List.of("redis", "jcache", "infinispan", "couchbase");

  /** The settings that act only on a load, and so not on a plain {@code @Cacheable}. */
  private static final List<String> LOAD_SETTINGS =
      List.of(
          "refreshafterwrite", "loadtimeout", "staleiferror", "retrybackoff", "cacheabsencefor");

  private final ConfigurableListableBeanFactory beans;
  private final Environment environment;
  private final Managers managers;
  private final Set<String> warnings = new LinkedHashSet<>();

  UnusedConfiguration(
      ConfigurableListableBeanFactory beans, Environment environment, Managers managers) {
    this.beans = beans;
    this.environment = environment;
    this.managers = managers;
  }

  /** Returns a warning for each thing. */
  Set<String> find(boolean displacesBoot) {
    if (displacesBoot) {
      findProviderBeans();
      findProviderProperties();
      findProvidersThatBootWouldChoose();
    }
    findOwnProperties();
    managers.all().forEach(this::findCacheSettings);
    return warnings;
  }

  private void findProviderBeans() {
    Set<String> named = new HashSet<>(); // A bean may be of several of the types.
    for (String pattern : PROVIDER_BEANS) {
      if (providesJCache() && (pattern.startsWith("javax.") || pattern.contains("JCache"))) {
        continue;
      }
      for (String bootPackage : BootsCacheProperties.PACKAGES) {
        String type = pattern.replace("*", bootPackage);
        for (String bean : beansOf(type)) {
          if (!named.add(bean) || isTheStartersOwn(bean)) {
            continue;
          }
          warnings.add(
              "Latchkey's caches do not use the %s bean '%s'; move its settings to latchkey.defaults or a LatchkeyCustomizer%s"
                  .formatted(ClassUtils.getShortName(type), bean, KEEP));
        }
      }
    }
  }

  /** JCache's settings then do reach Latchkey's caches. */
  private boolean providesJCache() {
    return beans.containsBean("latchkeyJCache");
  }

  private boolean isTheStartersOwn(String bean) {
    return beans.containsBeanDefinition(bean)
        && String.valueOf(beans.getBeanDefinition(bean).getFactoryBeanName())
            .startsWith(getClass().getPackageName() + ".jcache.JCacheAutoConfiguration");
  }

  private void findProviderProperties() {
    for (ConfigurationPropertySource source : ConfigurationPropertySources.get(environment)) {
      for (String provider : PROVIDER_PROPERTIES) {
        if (source instanceof IterableConfigurationPropertySource names
            && !(provider.equals("jcache") && providesJCache())) {
          for (ConfigurationPropertyName name :
              names.filter(
                  ConfigurationPropertyName.of("spring.cache." + provider)::isAncestorOf)) {
            warnings.add(
                "Latchkey's caches do not use " + name + "; move it to latchkey.defaults" + KEEP);
          }
        }
      }
    }
  }

  /** Boot chooses these before Caffeine, with no setting to say so. */
  private void findProvidersThatBootWouldChoose() {
    if (!beansOf("org.springframework.data.redis.connection.RedisConnectionFactory").isEmpty()
        && !Binder.get(environment).bind("latchkey.redis.enabled", Boolean.class).orElse(false)) {
      warnings.add(
          "Without Latchkey, Boot would keep the caches in Redis; now each instance has its own. Set latchkey.redis.enabled=true to keep them coherent"
              + KEEP);
    }
    ClassLoader loader = beans.getBeanClassLoader();
    if (loader != null
        && ClassUtils.isPresent("javax.cache.Caching", loader)
        && !ClassUtils.isPresent("dev.latchkey.jcache.LatchkeyCachingProvider", loader)
        && loader.getResource("META-INF/services/javax.cache.spi.CachingProvider") != null) {
      warnings.add(
          "Latchkey's caches do not use the JCache provider on the class path, or its configuration; use latchkey.defaults"
              + KEEP);
    }
    if (loader != null && loader.getResource("cache2k.xml") != null) {
      warnings.add(
          "Latchkey's caches do not use cache2k.xml; move its settings to latchkey.caches" + KEEP);
    }
  }

  private List<String> beansOf(String type) {
    ClassLoader loader = beans.getBeanClassLoader();
    return ClassUtils.isPresent(type, loader)
        ? Decision.namesOf(beans, ClassUtils.resolveClassName(type, loader))
        : List.of();
  }

  /** With {@code spring.cache.type=none} or the switch off, nobody expects them to act. */
  private void findOwnProperties() {
    List<String> written =
        WrittenProperty.allIn(environment, List.of()).stream()
            .filter(property -> !property.isEmpty())
            .filter(
                property ->
                    CacheNames.relaxed(property.parts().get(0)).matches("defaults|caches|evict.*"))
            .map(WrittenProperty::name)
            .toList();
    if (!written.isEmpty()
        && managers.all().stream().noneMatch(LatchkeyCacheManager::readsProperties)
        && !providesJCache()
        && !hasLazyManager()
        && beans.getParentBeanFactory() == null
        && Decision.isEnabled(environment)
        && !"none".equalsIgnoreCase(environment.getProperty("spring.cache.type"))) {
      warnings.add(
          "No manager that the starter knows of reads %s. To make one that does, inject a LatchkeyCacheManager.Builder"
              .formatted(written));
    }
  }

  /** One that does not exist yet may still read the properties. */
  private boolean hasLazyManager() {
    return Decision.namesOf(beans, CacheManager.class).stream()
        .anyMatch(bean -> !beans.containsSingleton(bean));
  }

  private void findCacheSettings(LatchkeyCacheManager manager) {
    Map<String, Cache> cacheBeans = manager.cacheBeans();
    cacheBeans.forEach(
        (name, bean) -> {
          if (!isSameCache(bean, requireNonNull(manager.getCache(name)))) {
            warnings.add(
                "The Cache bean for '%s' is not used: a bean that it depends on used that cache first"
                    .formatted(name));
          }
        });
    Configured configured = manager.configured();
    Set<String> declared = managers.declared().names();
    if (!declared.isEmpty() && declared.stream().noneMatch(managers.declared()::loads)) {
      findLoadSettings("latchkey.defaults", configured.properties().defaults(), "no method has");
    }
    for (String name : new TreeSet<>(configured.names())) {
      if (managers.declared().isOnlyElsewhere(name)) {
        continue;
      }
      String prefix = "latchkey.caches." + name;
      Cache bean = cacheBeans.get(name);
      if (bean != null && !(bean.getNativeCache() instanceof dev.latchkey.Cache)) {
        warnings.add(prefix + " has no effect, because a Cache bean has that name");
      } else if (managers.all().stream().noneMatch(any -> any.getCacheNames().contains(name))) {
        warnings.add(prefix + " has no effect, because no Latchkey manager has that cache");
      } else if (declared.contains(name) && !managers.declared().loads(name)) {
        findLoadSettings(
            prefix, requireNonNull(configured.settingsOf(name)), "no method of that cache has");
      }
    }
  }

  private void findLoadSettings(String prefix, CacheSettings settings, String lack) {
    for (Setting<?> setting : Setting.listOf(prefix, settings)) {
      if (LOAD_SETTINGS.contains(setting.name()) && !setting.isNever()) {
        warnings.add(setting.property() + " acts only with sync=true, which " + lack);
      }
    }
  }

  private static boolean isSameCache(Cache bean, Cache served) {
    return bean == served || bean.getNativeCache() == served.getNativeCache();
  }
}
