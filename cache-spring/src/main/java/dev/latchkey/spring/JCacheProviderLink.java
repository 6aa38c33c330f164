package dev.latchkey.spring;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ref.WeakReference;
import java.net.URI;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiConsumer;
import java.util.stream.StreamSupport;
import javax.cache.CacheManager;
import javax.cache.Caching;
import org.springframework.context.ApplicationContext;
import org.springframework.core.io.DefaultResourceLoader;
import org.springframework.core.io.support.PropertiesLoaderUtils;

/**
 * Ties {@code latchkey-jcache} to one application. Neither jar depends on the other, so the
 * provider gets two functions in a manager's properties: one adjusts each cache's builder, and one
 * is shown each new cache. It keeps the managers of different functions apart.
 */
final class JCacheProviderLink implements AutoCloseable {
  static final String PROVIDER = "dev.latchkey.jcache.LatchkeyCachingProvider";

  private static final String HIBERNATE = "hibernate.javax.cache.";

  private final ApplicationContext context;
  private final Map<String, Object> functions;
  private final List<CacheManager> madeForHibernate = new CopyOnWriteArrayList<>();

  // Guarded by this. The caches are held weakly, since they may be destroyed.
  private final Map<String, WeakReference<Cache<?, ?>>> caches = new HashMap<>();
  private final List<BiConsumer<String, Cache<?, ?>>> watchers = new ArrayList<>();

  JCacheProviderLink(
      BiConsumer<String, Latchkey<Object, Object>> settings, ApplicationContext context) {
    this.context = context;
    BiConsumer<String, Cache<?, ?>> observer = this::created;
    functions =
        Map.of("dev.latchkey.jcache.settings", settings, "dev.latchkey.jcache.observer", observer);
  }

  /** Adds to the properties of Boot's manager, if that is the provider's. */
  void addToBoots(Properties properties) {
    if (isChosen(context.getEnvironment().getProperty("spring.cache.jcache.provider", ""))) {
      properties.putAll(functions);
    }
  }

  /** Hands Hibernate the manager that it would have asked for, since it passes no properties. */
  void addToHibernates(Map<String, Object> properties) {
    try {
      // Hibernate's own sources, from the weakest to the strongest.
      Properties all =
          PropertiesLoaderUtils.loadAllProperties("hibernate.properties", context.getClassLoader());
      all.putAll(System.getProperties());
      properties.forEach((name, value) -> all.compute(name, (same, weaker) -> value));
      if (all.containsKey(HIBERNATE + "cache_manager")
          || !isChosen(all.getOrDefault(HIBERNATE + "provider", "").toString())) {
        return;
      }
      String file = all.getOrDefault(HIBERNATE + "uri", "").toString().strip();
      URI uri =
          file.isEmpty()
              ? null
              : new DefaultResourceLoader(context.getClassLoader())
                  .getResource(file.replaceFirst("^classpath://", "classpath:"))
                  .getURI();
      Properties own = new Properties();
      own.putAll(functions);
      CacheManager manager =
          Caching.getCachingProvider(PROVIDER).getCacheManager(uri, context.getClassLoader(), own);
      madeForHibernate.add(manager);
      properties.put(HIBERNATE + "cache_manager", manager);
    } catch (IOException e) {
      throw new UncheckedIOException(
          "Cannot read Hibernate's cache settings: " + e.getMessage(), e);
    }
  }

  /** The provider is in charge if a property names it, or if there is no other. */
  private static boolean isChosen(String property) {
    return property.isBlank()
        ? StreamSupport.stream(Caching.getCachingProviders().spliterator(), false)
            .allMatch(provider -> provider.getClass().getName().equals(PROVIDER))
        : property.strip().equals(PROVIDER);
  }

  private void created(String name, Cache<?, ?> cache) {
    List<BiConsumer<String, Cache<?, ?>>> audience;
    synchronized (this) {
      caches.put(name, new WeakReference<>(cache));
      audience = List.copyOf(watchers);
    }
    audience.forEach(watcher -> watcher.accept(name, cache));
  }

  /** Shows the watcher each present cache, and each later one. */
  void watch(BiConsumer<String, Cache<?, ?>> watcher) {
    Map<String, Cache<?, ?>> present = new HashMap<>();
    synchronized (this) {
      watchers.add(watcher);
      caches.forEach((name, cache) -> present.compute(name, (same, none) -> cache.get()));
    }
    present.forEach(watcher);
  }

  /** Hibernate closes its manager, but only if it has used it. */
  @Override
  public void close() {
    madeForHibernate.forEach(CacheManager::close);
  }
}
