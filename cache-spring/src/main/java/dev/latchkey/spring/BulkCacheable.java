package dev.latchkey.spring;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Caches a method from a collection of ids to a map, with one entry for each id.
 *
 * <pre>{@code
 * @BulkCacheable("products")
 * public Map<Long, Product> findAll(Collection<Long> ids) { ... }
 * }</pre>
 *
 * <p>The method is called with only the ids that are missing, and not at all if none is. It shares
 * entries and evictions with the {@code @Cacheable} method that takes one id, and with {@code
 * sync=true} also loads. The caller gets a new map in the order of its ids. An id that the method
 * leaves out is left out of that map, and is not cached.
 *
 * <p>The only parameter must be a {@code Collection}, {@code List}, {@code Set} or {@code
 * Iterable}, and the result a {@code Map} whose keys are the ids. Any other signature stops
 * start-up. Attributes that are not given come from the class's {@code @CacheConfig}.
 */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.METHOD, ElementType.ANNOTATION_TYPE})
public @interface BulkCacheable {
  /** Returns the name of the cache. */
  String value() default "";

  /**
   * Returns an expression for an entry's key, in which {@code #p0} is one id. By default the key is
   * what the key generator makes of the id, which is usually the id itself.
   */
  String key() default "";

  /** Returns the bean name of the {@code CacheManager}, if it is not the default one. */
  String cacheManager() default "";
}
