package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;
import static org.springframework.aop.framework.autoproxy.AutoProxyUtils.ORIGINAL_TARGET_CLASS_ATTRIBUTE;

import java.lang.reflect.Method;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.commons.logging.LogFactory;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.cache.annotation.AnnotationCacheOperationSource;
import org.springframework.cache.interceptor.CacheOperation;
import org.springframework.cache.interceptor.CacheOperationSource;
import org.springframework.cache.interceptor.CacheableOperation;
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
  private volatile boolean complete;

  DeclaredCaches(ConfigurableListableBeanFactory beans) {
    this.beans = beans;
  }

  /**
   * Returns the names.
   *
   * @throws IllegalStateException if a bulk method has a wrong signature
   */
  Set<String> names() {
    if (!complete) {
      for (String bean : beans.getBeanNamesForType(Object.class, true, false)) {
        scanBean(bean);
      }
    }
    return Set.copyOf(names);
  }

  /** Takes a last look, now that the singletons exist. */
  void complete() {
    var unused = names();
    complete = true;
  }

  /** Returns whether a {@code sync=true} or bulk method uses the cache, and so lets it load. */
  boolean loads(String name) {
    return loaded.contains(name);
  }

  private void scanBean(String bean) {
    Class<?> type = beans.getType(bean, false);
    if (type != null) {
      scan(ClassUtils.getUserClass(type));
    }
    // Behind an interface proxy, the annotations may be on the class.
    if (beans.containsBeanDefinition(bean)
        && beans.getMergedBeanDefinition(bean).getAttribute(ORIGINAL_TARGET_CLASS_ATTRIBUTE)
            instanceof Class<?> target) {
      scan(ClassUtils.getUserClass(target));
    }
  }

  private void scan(Class<?> type) {
    String name = type.getName();
    if (name.startsWith("java.")
        || name.startsWith("org.springframework.")
        || seen.contains(type)) {
      return;
    }
    for (Method method : methodsOf(type)) {
      BulkMethod bulk = BulkMethod.of(method, type);
      if (bulk != null) {
        add(bulk.operation());
      } else if (annotations.hasCacheOperations(method, type)) {
        Collection<CacheOperation> operations = annotations.getCacheOperations(method, type);
        requireNonNull(operations).forEach(this::add);
      }
      addJsr107(MergedAnnotations.from(method, SearchStrategy.TYPE_HIERARCHY));
    }
    addJsr107(MergedAnnotations.from(type, SearchStrategy.TYPE_HIERARCHY));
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

  /** A resolver of the operation's own may take the names to mean anything. */
  private void add(CacheOperation operation) {
    if (operation.getCacheResolver().isEmpty()) {
      names.addAll(operation.getCacheNames());
      if (operation instanceof CacheableOperation cacheable && cacheable.isSync()) {
        loaded.addAll(operation.getCacheNames());
      }
    }
  }

  private void addJsr107(MergedAnnotations present) {
    for (MergedAnnotation<?> annotation : present) {
      if (annotation.getType().getName().startsWith(JSR_107)) {
        annotation
            .getValue("cacheName", String.class)
            .filter(name -> !name.isEmpty())
            .ifPresent(names::add);
      }
    }
  }
}
