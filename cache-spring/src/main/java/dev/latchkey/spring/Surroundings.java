package dev.latchkey.spring;

import java.lang.reflect.Type;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;

/**
 * What a manager takes from the application around it. Each thing is asked for only when it is
 * needed, since a bean that provides it may itself depend on the manager. The defaults are those of
 * a manager that is made by hand.
 */
interface Surroundings {
  Surroundings NONE = new Surroundings() {};

  default List<LatchkeyCustomizer> customizers() {
    return List.of();
  }

  default List<LatchkeyCacheListener> listeners() {
    return List.of();
  }

  default @Nullable ContextCarrier carrier() {
    return null;
  }

  /** Returns the cache names in the application's annotations. */
  default Set<String> declaredNames() {
    return Set.of();
  }

  /** Notes that a cache outside Spring's managers, such as a JCache one, has this name. */
  default void usedElsewhere(String cacheName) {}

  /** Returns whether that was noted, and no annotation has the name. */
  default boolean isOnlyElsewhere(String cacheName) {
    return false;
  }

  default List<BatchRefresh> bulkMethodsOf(String cacheName) {
    return List.of();
  }

  /** Returns the types of value that the application's annotated methods put in a cache. */
  default Set<Type> valueTypes(String cache) {
    return Set.of();
  }

  default @Nullable ClassLoader classLoader() {
    return ClassUtils.getDefaultClassLoader();
  }

  /** Starts a new manager, now or once the application's beans exist. */
  default void start(LatchkeyCacheManager manager) {
    manager.start();
  }
}
