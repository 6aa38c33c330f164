package dev.latchkey.spring;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.support.NullValue;
import org.springframework.util.ClassUtils;

/**
 * Tells the objects that a caller may have changed in place from those that cannot change. The
 * cache hands every caller the same object, so an edit that is rolled back in the database stays in
 * it.
 */
final class Editable {
  private static final Set<Class<?>> FIXED =
      Set.of(String.class, BigDecimal.class, BigInteger.class, UUID.class, NullValue.class);

  /** Ends the search in a record that contains its own kind. */
  private static final int DEEPEST_RECORD = 4;

  private static final ClassValue<Boolean> EDITABLE =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return !isFixed(type, 0);
        }
      };

  private Editable() {}

  static boolean is(@Nullable Object value) {
    return value != null && EDITABLE.get(value.getClass());
  }

  private static boolean isFixed(Class<?> type, int depth) {
    if (type.isRecord()) {
      return depth < DEEPEST_RECORD
          && Arrays.stream(type.getRecordComponents())
              .allMatch(part -> isFixed(part.getType(), depth + 1));
    }
    return ClassUtils.isPrimitiveOrWrapper(type)
        || FIXED.contains(type)
        || Enum.class.isAssignableFrom(type)
        || (!type.isArray() && type.getPackageName().equals("java.time"));
  }
}
