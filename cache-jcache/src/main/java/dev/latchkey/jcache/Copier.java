package dev.latchkey.jcache;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.ObjectStreamClass;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.Queue;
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

  /** The copy has the very classes of the original, whichever loaders they came from. */
  @SuppressWarnings("unchecked")
  private <T> T serialCopy(T object) {
    Queue<Class<?>> classes = new ArrayDeque<>();
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try {
      try (ObjectOutputStream out =
          new ObjectOutputStream(bytes) {
            @Override
            protected void annotateClass(Class<?> type) {
              classes.add(type);
            }

            @Override
            protected void annotateProxyClass(Class<?> type) {
              classes.add(type);
            }
          }) {
        out.writeObject(object);
      }
      try (ObjectInputStream in =
          new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray())) {
            @Override
            protected Class<?> resolveClass(ObjectStreamClass description) {
              return classes.remove();
            }

            @Override
            protected Class<?> resolveProxyClass(String[] interfaces) {
              return classes.remove();
            }
          }) {
        return (T) in.readObject();
      }
    } catch (IOException | ClassNotFoundException e) {
      throw new CacheException(
          "The cache %s stores by value, and cannot copy a %s (%s). Make it Serializable, or call setStoreByValue(false)"
              .formatted(cache, object.getClass().getName(), e),
          e);
    }
  }
}
