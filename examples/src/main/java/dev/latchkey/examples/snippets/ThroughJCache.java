package dev.latchkey.examples.snippets;

import dev.latchkey.jcache.LatchkeyConfiguration;
import javax.cache.Cache;
import javax.cache.CacheManager;
import javax.cache.Caching;

/** The code in docs/jcache.md. */
final class ThroughJCache {
  private ThroughJCache() {}

  static void putGetAndUnwrap() {
    try (CacheManager manager = Caching.getCachingProvider().getCacheManager()) {
      Cache<String, Integer> prices =
          manager.createCache(
              "prices",
              new LatchkeyConfiguration<String, Integer>()
                  .setSpec("maximumSize=500, expireAfterWrite=10m")
                  .setStoreByValue(false));

      prices.put("tea", 3);
      System.out.println(prices.get("tea")); // 3
      System.out.println(prices.unwrap(dev.latchkey.Cache.class).stats().hitCount()); // 1
    }
  }
}
