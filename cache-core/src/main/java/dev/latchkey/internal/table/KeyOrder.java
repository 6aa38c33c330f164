package dev.latchkey.internal.table;

import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Orders keys whose hashes are equal: first by the rank of their class, then by compareTo. */
final class KeyOrder {
  /** The rank of every class whose instances cannot safely be compared with each other. */
  static final long UNORDERED = 0;

  private static final AtomicLong LAST_RANK = new AtomicLong();

  // The values are of a JDK class, so that a key's class never pins this library's class loader.
  private static final ClassValue<Long> RANKS =
      new ClassValue<>() {
        @Override
        protected Long computeValue(Class<?> type) {
          return accepts(type, type) ? LAST_RANK.incrementAndGet() : UNORDERED;
        }
      };

  private KeyOrder() {}

  static long rank(Object key) {
    return RANKS.get(key.getClass());
  }

  /** Compares two keys that both have the given rank. */
  @SuppressWarnings("unchecked") // A rank above UNORDERED means one class that accepts itself.
  static int compare(long rank, Object key, Object other) {
    return rank == UNORDERED ? 0 : ((Comparable<Object>) key).compareTo(other);
  }

  /** Returns whether {@code type} is a {@code Comparable} of some superclass of {@code key}. */
  private static boolean accepts(@Nullable Type type, Class<?> key) {
    if (type instanceof ParameterizedType generic) {
      return generic.getRawType() == Comparable.class
          ? generic.getActualTypeArguments()[0] instanceof Class<?> to && to.isAssignableFrom(key)
          : accepts(generic.getRawType(), key);
    }
    if (!(type instanceof Class<?> plain)) {
      return false;
    }
    for (Type parent : plain.getGenericInterfaces()) {
      if (accepts(parent, key)) {
        return true;
      }
    }
    return accepts(plain.getGenericSuperclass(), key);
  }
}
