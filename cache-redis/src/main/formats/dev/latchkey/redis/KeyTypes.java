package dev.latchkey.redis;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The enums and records that one cache's keys are known to use. A name from the network never loads
 * a class: it is compared with the types of the keys that this instance has sent or holds, and with
 * those that they declare as components or as alternatives under a sealed interface.
 */
final class KeyTypes {
  private final Map<String, Map<String, Enum<?>>> constantsByType = new ConcurrentHashMap<>();
  private final Map<Class<?>, RecordType> recordsByClass = new ConcurrentHashMap<>();
  private final Map<String, RecordType> recordsByName = new ConcurrentHashMap<>();
  private final Set<Class<?>> explored = ConcurrentHashMap.newKeySet();
  private final Iterable<?> heldKeys;

  KeyTypes(Iterable<?> heldKeys) {
    this.heldKeys = heldKeys;
  }

  /** Remembers the constant's type, and returns that type's name. */
  String learn(Enum<?> constant) {
    explore(constant.getDeclaringClass());
    return learnEnum(constant.getDeclaringClass());
  }

  private String learnEnum(Class<?> type) {
    constantsByType.computeIfAbsent(
        type.getName(),
        unused ->
            Arrays.stream(type.getEnumConstants())
                .<Enum<?>>map(constant -> (Enum<?>) constant)
                .collect(Collectors.toMap(Enum::name, Function.identity())));
    return type.getName();
  }

  /** Remembers the record's type, and returns it. */
  RecordType learn(Record record) throws FormatException {
    explore(record.getClass());
    return learnRecord(record.getClass());
  }

  private RecordType learnRecord(Class<? extends Record> type) throws FormatException {
    RecordType shape = recordsByClass.get(type);
    if (shape == null) {
      shape = RecordType.of(type);
      recordsByName.put(shape.name(), shape);
      recordsByClass.put(type, shape);
    }
    return shape;
  }

  private void explore(Class<?> type) {
    if (explored.contains(type)
        || !(type.isEnum() || type.isRecord() || type.isSealed())
        || !explored.add(type)) {
      return;
    }
    try {
      if (type.isEnum()) {
        learnEnum(type);
      } else if (type.isRecord()) {
        learnRecord(type.asSubclass(Record.class));
        Arrays.stream(type.getRecordComponents()).forEach(part -> explore(part.getType()));
      } else {
        Arrays.stream(type.getPermittedSubclasses()).forEach(this::explore);
      }
      Arrays.stream(type.getInterfaces()).forEach(this::explore);
    } catch (FormatException | LinkageError unusable) {
      // A key that has this type meets the same fault, and reports it.
    }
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
