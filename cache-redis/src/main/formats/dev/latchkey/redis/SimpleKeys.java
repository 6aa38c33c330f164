package dev.latchkey.redis;

import java.lang.reflect.Field;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.interceptor.SimpleKey;

/**
 * Takes Spring's {@code SimpleKey} apart and puts it together. Its parts travel and the receiver
 * makes a key of its own, because the hash that a key carries differs between Spring's versions.
 * Spring is optional, so only {@link Spring} names its class.
 */
final class SimpleKeys {
  private SimpleKeys() {}

  static boolean isOne(Object key) {
    return key.getClass().getName().equals("org.springframework.cache.interceptor.SimpleKey");
  }

  static @Nullable Object[] partsOf(Object key) throws FormatException {
    try {
      return (Object[]) Spring.PARTS.get(key);
    } catch (IllegalAccessException | IllegalArgumentException | LinkageError e) {
      throw new FormatException("the parts of a SimpleKey cannot be read", e);
    }
  }

  static Object of(@Nullable Object[] parts) throws FormatException {
    try {
      return Spring.create(parts);
    } catch (LinkageError e) {
      throw new FormatException("a SimpleKey cannot be made without Spring", e);
    }
  }

  private static final class Spring {
    // SimpleKey has no accessor.
    static final Field PARTS;

    static {
      try {
        PARTS = SimpleKey.class.getDeclaredField("params");
        PARTS.setAccessible(true);
      } catch (NoSuchFieldException e) {
        throw new ExceptionInInitializerError(e);
      }
    }

    static Object create(@Nullable Object[] parts) {
      return new SimpleKey(parts);
    }
  }
}
