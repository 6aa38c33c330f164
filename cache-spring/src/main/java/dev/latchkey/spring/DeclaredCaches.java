package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;
import static org.springframework.aop.framework.autoproxy.AutoProxyUtils.ORIGINAL_TARGET_CLASS_ATTRIBUTE;

import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.scope.ScopedProxyUtils;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.cache.annotation.AnnotationCacheOperationSource;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.cache.interceptor.CacheOperation;
import org.springframework.cache.interceptor.CacheOperationSource;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.cache.interceptor.CacheableOperation;
import org.springframework.cache.interceptor.SimpleCacheResolver;
import org.springframework.core.annotation.MergedAnnotation;
import org.springframework.core.annotation.MergedAnnotations;
import org.springframework.core.annotation.MergedAnnotations.SearchStrategy;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/**
 * The cache names in the annotations of the application's beans. It reads the beans' types and
 * creates none. A bean's exact class may be known only once it exists, so until start-up is over
 * each question looks for new classes.
 */
final class DeclaredCaches {
  private static final String JSR_107 = "javax.cache.annotation.";

  private final ConfigurableListableBeanFactory beans;
  private final CacheOperationSource annotations = new AnnotationCacheOperationSource(false);
  private final Set<Class<?>> seen = ConcurrentHashMap.newKeySet();
  private final Set<String> names = ConcurrentHashMap.newKeySet();
  private final Set<String> loaded = ConcurrentHashMap.newKeySet();
  private final Map<Class<?>, Set<BulkMethod>> bulkMethods = new ConcurrentHashMap<>();
  private final boolean jsr107Present;
  private final Map<String, Set<Supplier<Type>>> valueTypes = new ConcurrentHashMap<>();
  private final Set<String> elsewhere = ConcurrentHashMap.newKeySet();
  private volatile boolean complete;

  DeclaredCaches(ConfigurableListableBeanFactory beans) {
    this.beans = beans;
    jsr107Present = ClassUtils.isPresent(JSR_107 + "CacheResult", beans.getBeanClassLoader());
  }

  /**
   * Returns the names.
   *
   * @throws IllegalStateException if a bulk method has a wrong signature
   */
  Set<String> names() {
    if (!complete) {
      for (String bean : beans.getBeanNamesForType(Object.class, true, false)) {
        Class<?> type = classOf(bean);
        if (type != null) {
          scan(type);
        }
      }
    }
    return Set.copyOf(names);
  }

  /** Takes a last look, now that the singletons exist. */
  void complete() {
    var unused = names();
    complete = true;
    CacheAspectSupport springs = Decision.springsInterceptor(beans);
    CacheResolver resolver = springs == null ? null : springs.getCacheResolver();
    boolean chooses = resolver != null && resolver.getClass() != SimpleCacheResolver.class;
    bulkMethods.values().forEach(all -> all.forEach(bulk -> bulk.requireCache(chooses)));
  }

  /** Notes that a cache outside Spring's managers, such as a JCache one, has this name. */
  void usedElsewhere(String name) {
    elsewhere.add(name);
  }

  boolean isOnlyElsewhere(String name) {
    return elsewhere.contains(name) && !names.contains(name);
  }

  /** Returns whether a {@code sync=true} or bulk method uses the cache, and so lets it load. */
  boolean loads(String name) {
    return loaded.contains(name);
  }

  /** Returns the types of value that the methods which read a cache declare. */
  Set<Type> valueTypes(String name) {
    var unused = names();
    return valueTypes.getOrDefault(name, Set.of()).stream()
        .map(Supplier::get)
        .collect(Collectors.toSet());
  }

  /** Returns a way to call each bulk method of the cache. */
  List<BatchRefresh> bulkMethodsOf(String name) {
    List<BatchRefresh> found = new ArrayList<>();
    for (String bean : beans.getBeanNamesForType(Object.class, true, false)) {
      Class<?> type = classOf(bean);
      // A scoped bean is there twice: as itself, and as its proxy.
      if (type != null && !ScopedProxyUtils.isScopedTarget(bean)) {
        for (BulkMethod bulk : bulkMethods.getOrDefault(type, Set.of())) {
          if (bulk.operation().getCacheNames().contains(name)) {
            found.add(new BatchRefresh(beans, bean, bulk));
          }
        }
      }
    }
    return found;
  }

  private @Nullable Class<?> classOf(String bean) {
    // Behind an interface proxy, the annotations may be on the class.
    if (beans.containsBeanDefinition(bean)
        && beans.getMergedBeanDefinition(bean).getAttribute(ORIGINAL_TARGET_CLASS_ATTRIBUTE)
            instanceof Class<?> target) {
      return ClassUtils.getUserClass(target);
    }
    Class<?> type = beans.getType(bean, false);
    return type == null ? null : ClassUtils.getUserClass(type);
  }

  private void scan(Class<?> type) {
    String name = type.getName();
    if (name.startsWith("java.")
        || name.startsWith("org.springframework.")
        || seen.contains(type)) {
      return;
    }
    for (Method method : methodsOf(type)) {
      Supplier<Type> result = () -> ValueTypes.ofResult(method, type);
      BulkMethod bulk = BulkMethod.of(method, type);
      if (bulk != null) {
        add(bulk.operation(), () -> ValueTypes.ofBulkResult(method, type));
        bulkMethods.computeIfAbsent(type, unused -> ConcurrentHashMap.newKeySet()).add(bulk);
      } else {
        operationsOf(method, type).forEach(operation -> add(operation, result));
      }
      addJsr107(method);
      addJsr107Result(method, type, result);
    }
    addJsr107(type);
    seen.add(type);
  }

  private static List<Method> methodsOf(Class<?> type) {
    try {
      return List.of(
          ReflectionUtils.getUniqueDeclaredMethods(type, ReflectionUtils.USER_DECLARED_METHODS));
    } catch (IllegalStateException | LinkageError e) {
      // A signature names a class that is absent, which is no fault while nobody calls it.
      LogFactory.getLog(DeclaredCaches.class).debug("Cannot read the methods of " + type, e);
      return List.of();
    }
  }

  private Collection<CacheOperation> operationsOf(Method method, Class<?> type) {
    try {
      return annotations.hasCacheOperations(method, type)
          ? requireNonNull(annotations.getCacheOperations(method, type))
          : List.of();
    } catch (IllegalStateException contradictory) {
      return List.of(); // Spring reports it if the method is ever called.
    }
  }

  /** A resolver of the operation's own may take the names to mean anything. */
  private void add(CacheOperation operation, Supplier<Type> valueType) {
    if (operation instanceof CacheableOperation) {
      operation.getCacheNames().forEach(name -> addValueType(name, valueType));
    }
    if (operation.getCacheResolver().isEmpty()) {
      names.addAll(operation.getCacheNames());
      if (operation instanceof CacheableOperation cacheable && cacheable.isSync()) {
        loaded.addAll(operation.getCacheNames());
      }
    }
  }

  private void addValueType(String name, Supplier<Type> type) {
    valueTypes.computeIfAbsent(name, unused -> ConcurrentHashMap.newKeySet()).add(type);
  }

  private static String defaultCacheOf(Class<?> type) {
    return MergedAnnotations.from(type, SearchStrategy.TYPE_HIERARCHY)
        .get(JSR_107 + "CacheDefaults")
        .getValue("cacheName", String.class)
        .orElse("");
  }

  private void addJsr107Result(Method method, Class<?> type, Supplier<Type> result) {
    if (jsr107Present) {
      MergedAnnotations.from(method, SearchStrategy.TYPE_HIERARCHY)
          .get(JSR_107 + "CacheResult")
          .getValue("cacheName", String.class)
          .ifPresent(name -> addValueType(name.isEmpty() ? defaultCacheOf(type) : name, result));
    }
  }

  private void addJsr107(AnnotatedElement element) {
    if (!jsr107Present) {
      return;
    }
    for (MergedAnnotation<?> annotation :
        MergedAnnotations.from(element, SearchStrategy.TYPE_HIERARCHY)) {
      if (annotation.getType().getName().startsWith(JSR_107)) {
        annotation
            .getValue("cacheName", String.class)
            .filter(name -> !name.isEmpty())
            .ifPresent(names::add);
      }
    }
  }
}
