package dev.latchkey.spring;

import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.support.AopUtils;
import org.springframework.cache.annotation.CacheConfig;
import org.springframework.cache.annotation.SpringCacheAnnotationParser;
import org.springframework.cache.interceptor.CacheableOperation;
import org.springframework.core.ResolvableType;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.util.ClassUtils;

/**
 * A method with {@link BulkCacheable}, whose signature has been checked.
 *
 * @param operation what {@code @Cacheable} would say for one of its ids
 */
record BulkMethod(Method method, Class<?> idType, CacheableOperation operation) {
  private static final String ONE_CACHE = "must name one cache, itself or through @CacheConfig";
  private static final Set<Class<?>> PARAMETER_TYPES =
      Set.of(Iterable.class, Collection.class, List.class, Set.class);

  /**
   * Returns null if the method lacks the annotation.
   *
   * @throws IllegalStateException if it cannot be cached as the annotation asks
   */
  static @Nullable BulkMethod of(Method called, Class<?> targetClass) {
    Method method =
        Proxy.isProxyClass(targetClass)
            ? ClassUtils.getInterfaceMethodIfPossible(called, targetClass)
            : AopUtils.getMostSpecificMethod(called, targetClass);
    BulkCacheable bulk = AnnotatedElementUtils.findMergedAnnotation(method, BulkCacheable.class);
    if (bulk == null) {
      return null;
    }
    CacheableOperation operation = operation(bulk, method);
    String fault =
        operation.getCacheNames().size() > 1 && operation.getCacheResolver().isEmpty()
            ? ONE_CACHE
            : fault(method, targetClass);
    if (fault != null) {
      throw refusal(method, fault);
    }
    return new BulkMethod(method, idTypeOf(method, targetClass).toClass(), operation);
  }

  /** Refuses a method that leaves the choice of its cache to a resolver that cannot make one. */
  void requireCache(boolean defaultResolverChooses) {
    if (operation.getCacheNames().isEmpty()
        && operation.getCacheResolver().isEmpty()
        && !(defaultResolverChooses && operation.getCacheManager().isEmpty())) {
      throw refusal(method, ONE_CACHE);
    }
  }

  private static IllegalStateException refusal(Method method, String fault) {
    return new IllegalStateException(
        "The @BulkCacheable method " + ClassUtils.getQualifiedMethodName(method) + " " + fault);
  }

  private static @Nullable String fault(Method method, Class<?> targetClass) {
    if ((method.getModifiers() & (Modifier.PRIVATE | Modifier.STATIC | Modifier.FINAL)) != 0) {
      return "must not be private, static or final, since a proxy cannot intercept it";
    }
    if (method.getParameterCount() != 1
        || !PARAMETER_TYPES.contains(method.getParameterTypes()[0])) {
      return "must have one parameter: a Collection, List, Set or Iterable of ids";
    }
    Class<?> returned = method.getReturnType();
    if (!Map.class.isAssignableFrom(returned) || !returned.isAssignableFrom(LinkedHashMap.class)) {
      return "must return a Map from id to value, not " + returned.getSimpleName();
    }
    ResolvableType map = ResolvableType.forMethodReturnType(method, targetClass).asMap();
    Class<?> key = map.resolveGeneric(0);
    Class<?> id = idTypeOf(method, targetClass).resolve();
    if (key != null && id != null && !key.isAssignableFrom(id)) {
      return "takes ids of type %s, but its map has keys of type %s"
          .formatted(id.getSimpleName(), key.getSimpleName());
    }
    if (map.resolveGeneric(1) == Optional.class) {
      return "must leave an unknown id out of its map, instead of using Optional";
    }
    var others = new SpringCacheAnnotationParser().parseCacheAnnotations(method);
    return others == null ? null : "must have no other cache annotation";
  }

  private static ResolvableType idTypeOf(Method method, Class<?> targetClass) {
    return ResolvableType.forMethodParameter(method, 0, targetClass)
        .as(Iterable.class)
        .getGeneric(0);
  }

  private static CacheableOperation operation(BulkCacheable bulk, Method method) {
    CacheableOperation.Builder builder = new CacheableOperation.Builder();
    builder.setName(method.toString());
    CacheConfig shared =
        AnnotatedElementUtils.findMergedAnnotation(method.getDeclaringClass(), CacheConfig.class);
    if (shared != null) {
      builder.setCacheNames(shared.cacheNames());
      builder.setKeyGenerator(shared.keyGenerator());
      builder.setCacheManager(shared.cacheManager());
      builder.setCacheResolver(shared.cacheResolver());
    }
    if (!bulk.value().isEmpty()) {
      builder.setCacheName(bulk.value());
    }
    if (!bulk.cacheManager().isEmpty()) {
      builder.setCacheManager(bulk.cacheManager());
      builder.setCacheResolver("");
    }
    builder.setKey(bulk.key());
    builder.setSync(true);
    return builder.build();
  }

  Map<?, ?> requireMap(@Nullable Object returned) {
    if (returned instanceof Map<?, ?> byId) {
      return byId;
    }
    throw new IllegalStateException("A @BulkCacheable method returned null: " + method);
  }

  /** Returns the ids in a new collection of the type that the method takes. */
  Collection<?> argumentOf(Collection<?> ids) {
    return method.getParameterTypes()[0] == Set.class
        ? new LinkedHashSet<>(ids)
        : new ArrayList<>(ids);
  }
}
