package dev.latchkey.benchmarks.jcache;

import com.github.benmanes.caffeine.jcache.configuration.CaffeineConfiguration;
import com.github.benmanes.caffeine.jcache.spi.CaffeineCachingProvider;
import dev.latchkey.jcache.LatchkeyCachingProvider;
import dev.latchkey.jcache.LatchkeyConfiguration;
import java.util.OptionalLong;
import java.util.concurrent.Executor;
import javax.cache.Cache;
import javax.cache.CacheManager;
import javax.cache.configuration.Configuration;
import javax.cache.spi.CachingProvider;
import org.ehcache.config.builders.CacheConfigurationBuilder;
import org.ehcache.config.builders.ResourcePoolsBuilder;
import org.ehcache.jsr107.Eh107Configuration;
import org.ehcache.jsr107.EhcacheCachingProvider;

/** A JCache provider in one configuration. */
public enum Provider {
  LATCHKEY("Latchkey"),
  CAFFEINE("Caffeine"),
  /** With maintenance on the caller's thread, which is faster on some workloads. */
  CAFFEINE_INLINE("Caffeine inline"),
  EHCACHE("Ehcache");

  final String label;

  Provider(String label) {
    this.label = label;
  }

  /** Creates a bounded cache that stores by reference, with statistics, in a manager of its own. */
  Cache<Object, Object> create(int maximumSize) {
    CachingProvider provider =
        switch (this) {
          case LATCHKEY -> new LatchkeyCachingProvider();
          case CAFFEINE, CAFFEINE_INLINE -> new CaffeineCachingProvider();
          case EHCACHE -> new EhcacheCachingProvider();
        };
    CacheManager manager = provider.getCacheManager();
    Cache<Object, Object> cache = manager.createCache("measured", configuration(maximumSize));
    manager.enableStatistics(cache.getName(), true);
    return cache;
  }

  private Configuration<Object, Object> configuration(int maximumSize) {
    return switch (this) {
      case LATCHKEY ->
          new LatchkeyConfiguration<>()
              .setSpec("maximumSize=" + maximumSize)
              .setStoreByValue(false);
      case CAFFEINE, CAFFEINE_INLINE -> {
        var configuration = new CaffeineConfiguration<>();
        configuration.setMaximumSize(OptionalLong.of(maximumSize));
        if (this == CAFFEINE_INLINE) {
          configuration.setExecutorFactory(() -> (Executor) Runnable::run);
        }
        yield configuration.setStoreByValue(false);
      }
      case EHCACHE -> // Its own configuration stores by reference.
          Eh107Configuration.fromEhcacheCacheConfiguration(
              CacheConfigurationBuilder.newCacheConfigurationBuilder(
                  Object.class, Object.class, ResourcePoolsBuilder.heap(maximumSize)));
    };
  }
}
