package dev.latchkey.redis;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The enums and records that one cache's keys are known to use. A name from the network never loads
 * a class: it is compared with the types of the keys that this instance has sent or holds.
 */
final class KeyTypes {
  private final Map<String, Map<String, Enum<?>>> constantsByType = new ConcurrentHashMap<>();
  private final Map<Class<?>, RecordType> recordsByClass = new ConcurrentHashMap<>();
  private final Map<String, RecordType> recordsByName = new ConcurrentHashMap<>();
  private final Iterable<?> heldKeys;

  KeyTypes(Iterable<?> heldKeys) {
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

  /** Remembers the record's type, and returns it. */
  RecordType learn(Record record) throws FormatException {
    RecordType type = recordsByClass.get(record.getClass());
    if (type == null) {
      type = RecordType.of(record.getClass());
      recordsByName.put(type.name(), type);
      recordsByClass.put(record.getClass(), type);
    }
    return type;
  }

  /** Returns the constant, or null if it is not known here. */
  @Nullable Enum<?> findConstant(String type, String name) {
    Map<String, Enum<?>> constants = find(constantsByType, type);
    return constants == null ? null : constants.get(name);
  }

  /** Returns the type, or null if it is not known here. */
  @Nullable RecordType findRecord(String name) {
    return find(recordsByName, name);
  }

  /** A search that fails has visited every key, which costs no more than the clear that follows. */
  private <T> @Nullable T find(Map<String, T> known, String name) {
    if (!known.containsKey(name)) {
      for (Object key : heldKeys) {
        try {
          learnFrom(key, 0);
        } catch (FormatException unreadable) {
          // No such key was sent, and the type may yet be found in another.
        }
        if (known.containsKey(name)) {
          break;
        }
      }
    }
    return known.get(name);
  }

  private void learnFrom(@Nullable Object key, int depth) throws FormatException {
    if (key instanceof Enum<?> constant) {
      learn(constant);
    } else if (key != null && depth <= KeyFormat.MAX_DEPTH) {
      for (Object part : partsOf(key)) {
        learnFrom(part, depth + 1);
      }
    }
  }

  private @Nullable Object[] partsOf(Object key) throws FormatException {
    if (key instanceof Record record) {
      return learn(record).partsOf(record);
    }
    if (key instanceof List<?> list) {
      return list.toArray();
    }
    return SimpleKeys.isOne(key) ? SimpleKeys.partsOf(key) : new Object[0];
  }
}
