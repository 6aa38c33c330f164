/**
 * Latchkey as a JCache (JSR 107) provider, which is also how Hibernate gets its second-level cache.
 *
 * <pre>{@code
 * CacheManager manager = Caching.getCachingProvider().getCacheManager();
 * Cache<String, Integer> prices = manager.createCache(
 *     "prices", new LatchkeyConfiguration<String, Integer>().setSpec("maximumSize=500"));
 * }</pre>
 *
 * <p>{@link dev.latchkey.jcache.LatchkeyCachingProvider} describes the settings file.
 */
@NullMarked
package dev.latchkey.jcache;

import org.jspecify.annotations.NullMarked;
