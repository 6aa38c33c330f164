package dev.latchkey.spring;

import java.lang.reflect.Field;
import org.apache.commons.logging.Log;
import org.springframework.util.ReflectionUtils;

/**
 * Spring's interceptor logs hits and misses under its runtime class, through a final field. A
 * subclass must replace that logger, or {@code logging.level.org.springframework.cache} shows none.
 */
final class InheritedLogger {
  private InheritedLogger() {}

  static void rename(Object interceptor, Log logger) {
    Field field = ReflectionUtils.findField(interceptor.getClass(), "logger", Log.class);
    try {
      if (field != null && field.trySetAccessible()) {
        field.set(interceptor, logger);
      }
    } catch (IllegalAccessException e) {
      logger.debug("Hits and misses are logged under " + interceptor.getClass().getName(), e);
    }
  }
}
