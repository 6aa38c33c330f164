package dev.latchkey.spring;

import java.util.concurrent.CompletableFuture;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.Cache;
import org.springframework.cache.interceptor.CacheInterceptor;

/**
 * Logs hits, misses and writes under the name of Spring's interceptor. Spring logs them under the
 * runtime class, so for a subclass {@code logging.level.org.springframework.cache} would show none.
 */
@SuppressWarnings("serial") // Like its superclass, whose fields are not serializable either.
abstract class TracingInterceptor extends CacheInterceptor {
  private static final Log LOG = LogFactory.getLog(CacheInterceptor.class);

  @Override
  protected Cache.@Nullable ValueWrapper doGet(Cache cache, Object key) {
    if (!LOG.isTraceEnabled()) {
      return super.doGet(cache, key);
    }
    boolean repeated = cache instanceof CacheableCall view && view.wasLookedUp();
    Cache.ValueWrapper hit = super.doGet(cache, key);
    if (!repeated) {
      traceLookUp(cache, key, hit != null);
    }
    return hit;
  }

  @Override
  protected @Nullable CompletableFuture<?> doRetrieve(Cache cache, Object key) {
    CompletableFuture<?> hit = super.doRetrieve(cache, key);
    if (LOG.isTraceEnabled()) {
      // Another provider may answer a miss with a future of null.
      var unused =
          (hit == null ? CompletableFuture.completedFuture(null) : hit)
              .thenAccept(value -> traceLookUp(cache, key, value != null));
    }
    return hit;
  }

  @Override
  protected void doPut(Cache cache, Object key, @Nullable Object value) {
    trace("Creating cache entry for key '%s' in cache(s) [%s]", key, cache);
    super.doPut(cache, key, value);
  }

  @Override
  protected void doEvict(Cache cache, Object key, boolean immediate) {
    trace("Invalidating cache key [%s] in cache(s) [%s]", key, cache);
    super.doEvict(cache, key, immediate);
  }

  @Override
  protected void doClear(Cache cache, boolean immediate) {
    trace("Invalidating %s cache [%s]", "entire", cache);
    super.doClear(cache, immediate);
  }

  /** A {@code sync=true} call does not learn whether it hit. */
  static void traceLoad(Cache cache, Object key) {
    trace("Computed cache key '%s' for cache(s) [%s]", key, cache);
  }

  private static void traceLookUp(Cache cache, Object key, boolean hit) {
    trace(
        hit
            ? "Cache entry for key '%s' found in cache(s) [%s]"
            : "No cache entry for key '%s' in cache(s) [%s]",
        key,
        cache);
  }

  @SuppressWarnings("AnnotateFormatMethod") // The annotation is not on the class path.
  private static void trace(String format, Object key, Cache cache) {
    if (LOG.isTraceEnabled()) {
      LOG.trace(format.formatted(key, cache.getName()));
    }
  }
}
