package dev.latchkey.jcache;

import static java.util.Objects.requireNonNull;

import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A cache's types of key and value, and the checks of arguments against them. */
record Types<K, V>(String cache, Class<K> keyType, Class<V> valueType) {
  void checkKey(K key) {
    if (!keyType.isInstance(key)) {
      throw refusal("key", key, keyType);
    }
  }

  void checkValue(V value) {
    if (!valueType.isInstance(value)) {
      throw refusal("value", value, valueType);
    }
  }

  /** Returns a private copy of the keys, all checked. */
  Set<K> checkKeys(Set<? extends K> keys) {
    Set<K> copy = new LinkedHashSet<>(requireNonNull(keys, "keys"));
    copy.forEach(this::checkKey);
    return copy;
  }

  private RuntimeException refusal(String role, @Nullable Object given, Class<?> expected) {
    return given == null
        ? new NullPointerException(role)
        : new ClassCastException(
            "The cache %s takes a %s as a %s, not a %s"
                .formatted(cache, expected.getName(), role, given.getClass().getName()));
  }

  void requireExactly(Class<?> keys, Class<?> values) {
    if (keys != keyType || values != valueType) {
      throw new ClassCastException(
          "The cache %s maps %s to %s, not %s to %s"
              .formatted(
                  cache, keyType.getName(), valueType.getName(), keys.getName(), values.getName()));
    }
  }

  /** Returns the first candidate that has this type. */
  static <T> T unwrap(Class<T> type, Object... candidates) {
    for (Object candidate : candidates) {
      if (type.isInstance(candidate)) {
        return type.cast(candidate);
      }
    }
    throw new IllegalArgumentException("Cannot unwrap to " + type.getName());
  }
}
