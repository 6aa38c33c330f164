package dev.latchkey.jcache;

import static java.util.Objects.requireNonNull;

import java.net.URI;
import java.util.Collections;
import java.util.Map;
import java.util.Properties;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import javax.cache.Cache;
import javax.cache.CacheException;
import javax.cache.CacheManager;
import javax.cache.configuration.CompleteConfiguration;
import javax.cache.configuration.Configuration;
import javax.cache.spi.CachingProvider;
import org.jspecify.annotations.Nullable;

/** The caches of one URI and class loader. */
final class JCacheManager implements CacheManager {
  private final LatchkeyCachingProvider provider;
  private final URI uri;
  private final ClassLoader classLoader;
  private final Properties properties;
  private final SpecFile file;

  private final Map<String, JCache<?, ?>> caches = new ConcurrentHashMap<>();

  /** Held while a cache is created, so that none is added to a closed manager. */
  private final Lock creation = new ReentrantLock();

  private volatile Application application;
  private volatile boolean closed;

  JCacheManager(
      LatchkeyCachingProvider provider,
      URI uri,
      ClassLoader classLoader,
      Properties properties,
      Application application) {
    this.provider = provider;
    this.uri = uri;
    this.classLoader = classLoader;
    this.properties = properties;
    this.application = application;
    file = SpecFile.at(uri, classLoader);
  }

  /**
   * Returns whether a caller may have this manager, which from then on is its application's. Two
   * applications never share one, or closing a test's context would close the caches of another.
   * Needs the provider's lock.
   */
  boolean serve(Application caller) {
    if (application.equals(Application.NONE)) {
      application = caller;
    }
    return !closed && (caller.equals(Application.NONE) || caller.equals(application));
  }

  @Override
  public <K, V, C extends Configuration<K, V>> Cache<K, V> createCache(
      String name, C configuration) {
    requireOpen();
    requireNonNull(name, "name");
    LatchkeyConfiguration<K, V> own = copyOf(requireNonNull(configuration, "configuration"));
    creation.lock();
    try {
      requireOpen();
      if (caches.containsKey(name)) {
        throw new CacheException("The cache " + name + " already exists");
      }
      JCache<K, V> cache = JCache.open(this, name, own, new NativeCaches(file, application));
      caches.put(name, cache);
      return cache;
    } finally {
      creation.unlock();
    }
  }

  private static <K, V> LatchkeyConfiguration<K, V> copyOf(Configuration<K, V> given) {
    return given instanceof CompleteConfiguration<K, V> complete
        ? new LatchkeyConfiguration<>(complete)
        : new LatchkeyConfiguration<K, V>()
            .setTypes(given.getKeyType(), given.getValueType())
            .setStoreByValue(given.isStoreByValue());
  }

  @Override
  public <K, V> @Nullable Cache<K, V> getCache(String name, Class<K> keyType, Class<V> valueType) {
    JCache<K, V> cache = getCache(name);
    requireNonNull(keyType, "keyType");
    requireNonNull(valueType, "valueType");
    if (cache != null) {
      cache.types.requireExactly(keyType, valueType);
    }
    return cache;
  }

  @Override
  @SuppressWarnings("unchecked") // The types are the caller's word.
  public <K, V> @Nullable JCache<K, V> getCache(String name) {
    requireOpen();
    return (JCache<K, V>) caches.get(requireNonNull(name, "name"));
  }

  @Override
  public Iterable<String> getCacheNames() {
    requireOpen();
    return Collections.unmodifiableSet(new TreeSet<>(caches.keySet()));
  }

  @Override
  public void destroyCache(String name) {
    ifPresent(name, JCache::close);
  }

  @Override
  public void enableManagement(String name, boolean enabled) {
    ifPresent(name, cache -> cache.management.enableConfigurationBean(enabled));
  }

  @Override
  public void enableStatistics(String name, boolean enabled) {
    ifPresent(name, cache -> cache.management.enableStatistics(enabled));
  }

  private void ifPresent(String name, Consumer<JCache<?, ?>> action) {
    JCache<?, ?> cache = getCache(name);
    if (cache != null) {
      action.accept(cache);
    }
  }

  void forget(JCache<?, ?> cache) {
    caches.remove(cache.getName(), cache);
  }

  @Override
  public void close() {
    creation.lock();
    try {
      closed = true;
    } finally {
      creation.unlock();
    }
    provider.forget(this);
    caches.values().forEach(JCache::close);
  }

  @Override
  public boolean isClosed() {
    return closed;
  }

  private void requireOpen() {
    if (closed) {
      throw new IllegalStateException("The cache manager " + uri + " is closed");
    }
  }

  @Override
  public CachingProvider getCachingProvider() {
    return provider;
  }

  @Override
  public URI getURI() {
    return uri;
  }

  @Override
  public ClassLoader getClassLoader() {
    return classLoader;
  }

  @Override
  public Properties getProperties() {
    return properties;
  }

  @Override
  public <T> T unwrap(Class<T> type) {
    return Types.unwrap(type, this);
  }
}
