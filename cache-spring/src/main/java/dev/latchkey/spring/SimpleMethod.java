package dev.latchkey.spring;

import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.support.AopUtils;
import org.springframework.cache.annotation.AnnotationCacheOperationSource;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.cache.interceptor.CacheOperation;
import org.springframework.cache.interceptor.CacheOperationSource;
import org.springframework.cache.interceptor.CacheableOperation;
import org.springframework.cache.interceptor.SimpleCacheResolver;
import org.springframework.cache.interceptor.SimpleKeyGenerator;
import org.springframework.core.DefaultParameterNameDiscoverer;
import org.springframework.core.KotlinDetector;
import org.springframework.core.ReactiveAdapterRegistry;

/**
 * A blocking method whose only annotation is a {@code @Cacheable} with one cache, no condition, and
 * its arguments, or one of them, as the key. Most methods are such. Their cache and key can be
 * found without the objects that Spring builds for each call, which are most of the cost of a hit.
 *
 * @param keyIndex the argument that is the key, or {@link #ALL_ARGUMENTS}
 */
record SimpleMethod(
    LatchkeyCacheManager manager, String cacheName, int keyIndex, boolean sync, boolean optional) {
  private static final int ALL_ARGUMENTS = -1;

  /** In an expression these never mean a parameter. */
  private static final Set<String> RESERVED = Set.of("#root", "#this", "#result");

  static Optional<SimpleMethod> of(CacheAspectSupport spring, Method method, Class<?> targetClass) {
    CacheableOperation operation = onlyOperation(spring, method, targetClass);
    LatchkeyCacheManager manager = defaultManager(spring);
    if (operation == null || manager == null || !isSimple(operation) || !isSimple(method)) {
      return Optional.empty();
    }
    int keyIndex = ALL_ARGUMENTS;
    if (!operation.getKey().isEmpty()) {
      keyIndex = indexOf(operation.getKey(), AopUtils.getMostSpecificMethod(method, targetClass));
      if (keyIndex < 0) {
        return Optional.empty();
      }
    } else if (spring.getKeyGenerator().getClass() != SimpleKeyGenerator.class) {
      return Optional.empty();
    }
    String cacheName = operation.getCacheNames().iterator().next();
    boolean optional = method.getReturnType() == Optional.class;
    return Optional.of(
        new SimpleMethod(manager, cacheName, keyIndex, operation.isSync(), optional));
  }

  /** A source of the application's own might answer differently next time. */
  private static @Nullable CacheableOperation onlyOperation(
      CacheAspectSupport spring, Method method, Class<?> targetClass) {
    CacheOperationSource source = spring.getCacheOperationSource();
    if (source == null || source.getClass() != AnnotationCacheOperationSource.class) {
      return null;
    }
    Collection<CacheOperation> operations = source.getCacheOperations(method, targetClass);
    return operations != null
            && operations.size() == 1
            && operations.iterator().next() instanceof CacheableOperation cacheable
        ? cacheable
        : null;
  }

  private static @Nullable LatchkeyCacheManager defaultManager(CacheAspectSupport spring) {
    return spring.getCacheResolver() instanceof SimpleCacheResolver resolver
            && resolver.getClass() == SimpleCacheResolver.class
            && resolver.getCacheManager() instanceof LatchkeyCacheManager ours
            && LatchkeyCacheManager.isGenuine(ours)
        ? ours
        : null;
  }

  private static boolean isSimple(CacheableOperation operation) {
    String unless = operation.getUnless();
    return operation.getCacheNames().size() == 1
        && operation.getCondition().isEmpty()
        && operation.getKeyGenerator().isEmpty()
        && operation.getCacheManager().isEmpty()
        && operation.getCacheResolver().isEmpty()
        && (!operation.isSync() || unless == null || unless.isEmpty());
  }

  private static boolean isSimple(Method method) {
    Class<?> result = method.getReturnType();
    return !method.isVarArgs()
        && !KotlinDetector.isSuspendingFunction(method)
        && !CompletableFuture.class.isAssignableFrom(result)
        && ReactiveAdapterRegistry.getSharedInstance().getAdapter(result) == null;
  }

  /** Returns the parameter that the expression merely names, or -1. */
  private static int indexOf(String expression, Method method) {
    String[] found = new DefaultParameterNameDiscoverer().getParameterNames(method);
    List<String> names = found == null ? List.of() : Arrays.asList(found);
    // Spring binds the variables in this order, so a later one wins.
    for (int i = method.getParameterCount() - 1; i >= 0 && !RESERVED.contains(expression); i--) {
      if (expression.equals("#p" + i)
          || expression.equals("#a" + i)
          || (i < names.size() && expression.equals("#" + names.get(i)))) {
        return i;
      }
    }
    return -1;
  }

  @Nullable Object key(Object[] arguments) {
    return keyIndex == ALL_ARGUMENTS
        ? SimpleKeyGenerator.generateKey(arguments)
        : arguments[keyIndex];
  }

  /** Returns a cached value as the method would have returned it. */
  @Nullable Object resultOf(@Nullable Object value) {
    return optional && !(value instanceof Optional) ? Optional.ofNullable(value) : value;
  }
}
