package dev.latchkey.spring;

import dev.latchkey.Latchkey;

/**
 * A bean that gives caches the settings that need code: a weigher, tags, a listener, an executor.
 *
 * <p>Customizers run in their {@code @Order}, on an empty builder. What they set wins over {@code
 * latchkey.defaults}, and must not repeat or contradict {@code latchkey.caches.<name>}. Functions
 * see a cached null as Spring's {@link org.springframework.cache.support.NullValue}.
 */
@FunctionalInterface
public interface LatchkeyCustomizer {
  /** Adjusts the builder of the cache with this name, which is about to be created. */
  void customize(String name, Latchkey<Object, Object> builder);
}
