package dev.latchkey.jcache;

import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.UUID;
import javax.cache.CacheException;
import org.jspecify.annotations.Nullable;

/** Keeps a cache's keys and values apart from its callers', if it stores by value. */
record Copier(String cache, boolean byValue) {
  private static final Set<Class<?>> IMMUTABLE =
      Set.of(
          String.class,
          Boolean.class,
          Character.class,
          Byte.class,
          Short.class,
          Integer.class,
          Long.class,
          Float.class,
          Double.class,
          BigInteger.class,
          BigDecimal.class,
          UUID.class);

  private static final ClassValue<Boolean> SAFE_TO_SHARE =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return IMMUTABLE.contains(type)
              || Enum.class.isAssignableFrom(type)
              || (!type.isArray() && type.getPackageName().equals("java.time"))
              || Hibernate.isSafeToShare(type);
        }
      };

  <T> T copy(T object) {
    return !byValue || SAFE_TO_SHARE.get(object.getClass()) ? object : serialCopy(object);
  }

  <T> @Nullable T copyOrNull(@Nullable T object) {
    return object == null ? null : copy(object);
  }

  <T> Set<T> copyAll(Set<T> objects) {
    Set<T> copies = new LinkedHashSet<>();
    objects.forEach(object -> copies.add(copy(object)));
    return copies;
  }

  private <T> T serialCopy(T object) {
    try {
      return new SerialCopy().of(object);
    } catch (IOException | ClassNotFoundException e) {
      throw new CacheException(
          "The cache %s stores by value, and cannot copy a %s (%s). Make it Serializable, or call setStoreByValue(false)"
              .formatted(cache, object.getClass().getName(), e),
          e);
    }
  }
}
