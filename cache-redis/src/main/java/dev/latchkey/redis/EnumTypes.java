package dev.latchkey.redis;

import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The enums that one cache's keys are known to use. A name from the network never loads a class: it
 * is compared with the types of the keys that this instance has sent or holds.
 */
final class EnumTypes {
  private final Map<String, Map<String, Enum<?>>> constantsByType = new ConcurrentHashMap<>();
  private final Iterable<?> heldKeys;

  EnumTypes(Iterable<?> heldKeys) {
    this.heldKeys = heldKeys;
  }

  /** Remembers the constant's type, and returns that type's name. */
  String learn(Enum<?> constant) {
    Class<? extends Enum<?>> type = constant.getDeclaringClass();
    constantsByType.computeIfAbsent(
        type.getName(),
        unused ->
            Arrays.<Enum<?>>stream(type.getEnumConstants())
                .collect(Collectors.toMap(Enum::name, Function.identity())));
    return type.getName();
  }

  /**
   * Returns the constant, or null if it is not known here. A search that fails has visited every
   * key, which costs no more than the clearing that follows it.
   */
  @Nullable Enum<?> find(String type, String name) throws FormatException {
    if (!constantsByType.containsKey(type)) {
      for (Object key : heldKeys) {
        learnFrom(key);
        if (constantsByType.containsKey(type)) {
          break;
        }
      }
    }
    return constantsByType.getOrDefault(type, Map.of()).get(name);
  }

  private void learnFrom(@Nullable Object key) throws FormatException {
    if (key instanceof Enum<?> constant) {
      learn(constant);
    } else if (key != null && SimpleKeys.isOne(key)) {
      for (Object part : SimpleKeys.partsOf(key)) {
        learnFrom(part);
      }
    }
  }
}
