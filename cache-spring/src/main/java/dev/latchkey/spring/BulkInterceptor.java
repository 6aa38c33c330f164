package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import dev.latchkey.spring.SpringCache.BulkLoader;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.cache.Cache;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.cache.interceptor.CacheOperationInvoker.ThrowableWrapper;

/**
 * Answers calls of bulk methods. It has the configuration of the application's own interceptor, and
 * so finds the cache and each id's key just as {@code @Cacheable} does.
 */
final class BulkInterceptor extends CacheAspectSupport {
  BulkInterceptor(CacheAspectSupport original, BeanFactory beanFactory) {
    configure(
        original::getErrorHandler, original::getKeyGenerator, original::getCacheResolver, null);
    setBeanFactory(beanFactory);
  }

  /** The ids whose entries are in one cache. A resolver may choose the cache by the id. */
  private record Group(Cache cache, Map<Object, Object> idsByKey) {}

  /** Tells caches apart. A decorator may be new for each id, and two managers may share a name. */
  private record CacheId(String name, @Nullable Object ours) {
    static CacheId of(Cache cache) {
      return new CacheId(
          cache.getName(), ForwardingCache.isOurs(cache) ? cache.getNativeCache() : null);
    }
  }

  /** Where an id's entry is. */
  private record Place(CacheId cache, Object key) {}

  Map<Object, Object> invoke(BulkMethod bulk, MethodInvocation call, Object target, Iterable<?> ids)
      throws Throwable {
    CacheOperationMetadata metadata =
        getCacheOperationMetadata(
            bulk.operation(), call.getMethod(), AopProxyUtils.ultimateTargetClass(target));
    Map<Object, Place> places = new LinkedHashMap<>();
    Map<CacheId, Group> groups = new LinkedHashMap<>();
    for (Object id : ids) {
      OneId one = new OneId(metadata, id, target);
      Place place = new Place(CacheId.of(one.cache()), one.key());
      places.put(id, place);
      groups
          .computeIfAbsent(place.cache, unused -> new Group(one.cache(), new LinkedHashMap<>()))
          .idsByKey
          .put(place.key, id);
    }
    Map<CacheId, Map<Object, Object>> values = new HashMap<>();
    for (Map.Entry<CacheId, Group> entry : groups.entrySet()) {
      Group group = entry.getValue();
      BulkLoader loader = missing -> load(bulk, call, group.idsByKey, missing);
      values.put(entry.getKey(), getAll(group.cache, group.idsByKey.keySet(), loader));
    }
    Map<Object, Object> result = new LinkedHashMap<>();
    places.forEach(
        (id, place) -> {
          Object value = requireNonNull(values.get(place.cache)).get(place.key);
          if (value != null) {
            result.put(id, value);
          }
        });
    return result;
  }

  private Map<Object, Object> getAll(Cache cache, Set<Object> keys, BulkLoader loader)
      throws Throwable {
    try {
      return cache instanceof SpringCache ours
          ? ours.getAll(keys, loader)
          : getEach(cache, keys, loader);
    } catch (Cache.ValueRetrievalException | ThrowableWrapper e) {
      throw SpringCache.original(e);
    }
  }

  /** Works through any cache or decorator, as plain {@code @Cacheable} does, and shares no load. */
  private Map<Object, Object> getEach(Cache cache, Set<Object> keys, BulkLoader loader) {
    Map<Object, Object> values = new HashMap<>();
    Map<Object, Cache> missing = new LinkedHashMap<>();
    try {
      for (Object key : keys) {
        // Waiting for one key's turn while holding another's could deadlock two instances.
        Cache view = CacheableCall.viewOf(cache, /* mayWait= */ false);
        Cache.ValueWrapper hit = doGet(view, key);
        if (hit == null) {
          missing.put(key, view);
        } else {
          values.put(key, hit.get());
        }
      }
      if (!missing.isEmpty()) {
        Map<Object, @Nullable Object> loaded = loader.load(missing.keySet());
        values.putAll(loaded);
        missing.forEach(
            (key, view) -> {
              if (loaded.containsKey(key)) {
                doPut(view, key, loaded.get(key));
              }
            });
      }
      return values;
    } finally {
      for (Cache cacheOfKey : missing.values()) {
        if (cacheOfKey instanceof CacheableCall view) {
          view.end();
        }
      }
    }
  }

  /** Calls the method with the ids of these keys, and returns its values by key. */
  private static Map<Object, @Nullable Object> load(
      BulkMethod bulk, MethodInvocation call, Map<Object, Object> idsByKey, Set<Object> keys) {
    List<Object> ids = new ArrayList<>(keys.size());
    keys.forEach(key -> ids.add(idsByKey.get(key)));
    Collection<?> argument = bulk.argumentOf(ids);
    Map<?, ?> byId = bulk.requireMap(Interceptor.proceed(call, new Object[] {argument}));
    Map<Object, @Nullable Object> byKey = new HashMap<>();
    Map<Object, @Nullable Object> returned = new HashMap<>(byId); // Map.of refuses a null id.
    for (Object key : keys) {
      Object id = idsByKey.get(key);
      if (returned.containsKey(id)) {
        byKey.put(key, returned.get(id));
      }
    }
    return byKey;
  }

  /** The call as if it had been made with one id in place of the collection. */
  private final class OneId extends CacheOperationContext {
    OneId(CacheOperationMetadata metadata, Object id, Object target) {
      super(metadata, new Object[] {id}, target);
    }

    Object key() {
      Object key = generateKey(null);
      if (key == null) {
        throw new IllegalArgumentException(
            "The key is null for an id of " + getMethod() + "; its expression gets the id as #p0");
      }
      return key;
    }

    Cache cache() {
      if (getCaches().size() > 1) {
        throw new IllegalStateException("A @BulkCacheable method has one cache: " + getMethod());
      }
      return getCaches().iterator().next();
    }
  }
}
