package dev.latchkey.spring;

import dev.latchkey.Cache;
import java.lang.reflect.Type;
import java.time.Duration;
import java.util.Set;
import java.util.function.Supplier;

/**
 * A bean that is told of every cache of the {@link LatchkeyCacheManager}, whether created at
 * start-up or later, before anybody else can use it.
 *
 * <p>Listeners are called one at a time, in their {@code @Order}. If one throws, the cache is not
 * created.
 */
@FunctionalInterface
public interface LatchkeyCacheListener {
  /** Receives a new, empty cache. */
  void cacheCreated(String name, Cache<Object, Object> cache);

  /**
   * Receives a new, empty cache that has the {@code share} property, in place of {@link
   * #cacheCreated}, which it calls by default.
   *
   * @param lifetime the property's value
   * @param valueTypes gives the types of value that the cache's annotated methods declare. Ask it
   *     only once a value is at hand, since more may become known while the application starts.
   * @return whether this listener shares the cache between instances
   */
  default boolean sharedCacheCreated(
      String name, Cache<Object, Object> cache, Duration lifetime, Supplier<Set<Type>> valueTypes) {
    cacheCreated(name, cache);
    return false;
  }

  /**
   * Says that the cache's manager has been destroyed while the application runs on, as under {@code
   * RefreshScope}. A new cache of the same name may follow. Does nothing by default.
   */
  default void cacheDiscarded(String name, Cache<Object, Object> cache) {}
}
