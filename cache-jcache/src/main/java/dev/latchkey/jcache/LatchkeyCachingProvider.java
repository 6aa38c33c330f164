package dev.latchkey.jcache;

import static java.util.Objects.requireNonNullElse;

import java.net.URI;
import java.util.List;
import java.util.Properties;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import javax.cache.CacheException;
import javax.cache.CacheManager;
import javax.cache.configuration.OptionalFeature;
import javax.cache.spi.CachingProvider;
import org.jspecify.annotations.Nullable;

/**
 * Latchkey's JCache provider, which {@link javax.cache.Caching} finds on the class path.
 *
 * <p>A manager's URI may name a properties file of {@linkplain dev.latchkey.LatchkeySpec specs}: as
 * a URL, as {@code classpath:caches.properties}, or as just {@code caches.properties}. A URI that
 * neither looks like a file nor names one is only the manager's name.
 *
 * <pre>
 * defaults = maximumSize=1000, expireAfterWrite=10m
 * caches.com.shop.Product = maximumSize=50000
 * </pre>
 *
 * <p>A cache that is given no bound holds up to 10,000 entries.
 */
public final class LatchkeyCachingProvider implements CachingProvider {
  private static final URI DEFAULT_URI = URI.create(LatchkeyCachingProvider.class.getName());

  /** The open managers, the newest last. Changed under the lock; a closed one removes itself. */
  private final List<JCacheManager> managers = new CopyOnWriteArrayList<>();

  private final Lock lock = new ReentrantLock();

  /** Makes a provider with no managers. Use {@link javax.cache.Caching} to share one. */
  public LatchkeyCachingProvider() {}

  /**
   * Returns the open manager for this URI and class loader, or else a new one. Null stands for the
   * default.
   *
   * @throws CacheException naming the settings file, if that cannot be read or has a bad setting
   */
  @Override
  public CacheManager getCacheManager(
      @Nullable URI uri, @Nullable ClassLoader classLoader, @Nullable Properties properties) {
    Properties given = requireNonNullElse(properties, getDefaultProperties());
    Application application = Application.in(given);
    lock.lock();
    try {
      List<JCacheManager> open = find(uri, classLoader);
      for (int i = open.size() - 1; i >= 0; i--) {
        if (open.get(i).serve(application)) {
          return open.get(i);
        }
      }
      var manager =
          new JCacheManager(this, orDefault(uri), orDefault(classLoader), given, application);
      managers.add(manager);
      return manager;
    } finally {
      lock.unlock();
    }
  }

  @Override
  public CacheManager getCacheManager(@Nullable URI uri, @Nullable ClassLoader classLoader) {
    return getCacheManager(uri, classLoader, null);
  }

  @Override
  public CacheManager getCacheManager() {
    return getCacheManager(null, null, null);
  }

  @Override
  public ClassLoader getDefaultClassLoader() {
    return getClass().getClassLoader();
  }

  @Override
  public URI getDefaultURI() {
    return DEFAULT_URI;
  }

  @Override
  public Properties getDefaultProperties() {
    return new Properties();
  }

  @Override
  public boolean isSupported(OptionalFeature feature) {
    return feature == OptionalFeature.STORE_BY_REFERENCE;
  }

  @Override
  public void close() {
    managers.forEach(JCacheManager::close);
  }

  @Override
  public void close(@Nullable ClassLoader classLoader) {
    managers.stream()
        .filter(manager -> manager.getClassLoader() == orDefault(classLoader))
        .forEach(JCacheManager::close);
  }

  @Override
  public void close(@Nullable URI uri, @Nullable ClassLoader classLoader) {
    find(uri, classLoader).forEach(JCacheManager::close);
  }

  void forget(JCacheManager manager) {
    managers.remove(manager);
  }

  private List<JCacheManager> find(@Nullable URI uri, @Nullable ClassLoader classLoader) {
    return managers.stream()
        .filter(manager -> manager.getURI().equals(orDefault(uri)))
        .filter(manager -> manager.getClassLoader() == orDefault(classLoader))
        .toList();
  }

  private static URI orDefault(@Nullable URI uri) {
    return requireNonNullElse(uri, DEFAULT_URI);
  }

  private ClassLoader orDefault(@Nullable ClassLoader classLoader) {
    return requireNonNullElse(classLoader, getDefaultClassLoader());
  }
}
