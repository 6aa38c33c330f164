package dev.latchkey.spring;

import dev.latchkey.Cache;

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
}
