package dev.latchkey.redis;

import static java.util.stream.Collectors.joining;

import java.lang.reflect.Constructor;
import java.lang.reflect.Method;
import java.lang.reflect.RecordComponent;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Takes the records of one class apart and puts them together, by their canonical constructor. */
final class RecordType {
  private final String name;
  private final List<Method> accessors;
  private final Constructor<?> constructor;

  private RecordType(String name, List<Method> accessors, Constructor<?> constructor) {
    this.name = name;
    this.accessors = accessors;
    this.constructor = constructor;
  }

  static RecordType of(Class<? extends Record> type) throws FormatException {
    try {
      List<RecordComponent> components = Arrays.asList(type.getRecordComponents());
      Constructor<?> constructor =
          type.getDeclaredConstructor(
              components.stream().map(RecordComponent::getType).toArray(Class<?>[]::new));
      constructor.setAccessible(true);
      List<Method> accessors = components.stream().map(RecordComponent::getAccessor).toList();
      accessors.forEach(accessor -> accessor.setAccessible(true));
      String fields = components.stream().map(RecordComponent::getName).collect(joining(","));
      return new RecordType(type.getName() + "(" + fields + ")", accessors, constructor);
    } catch (NoSuchMethodException | RuntimeException e) {
      throw new FormatException(
          "the record " + type.getName() + " is closed to reflection and has no KeyCodec", e);
    }
  }

  /** Names the components too, so that a release which reorders them is not misread. */
  String name() {
    return name;
  }

  @Nullable Object[] partsOf(Record record) throws FormatException {
    @Nullable Object[] parts = new Object[accessors.size()];
    try {
      for (int i = 0; i < parts.length; i++) {
        parts[i] = accessors.get(i).invoke(record);
      }
      return parts;
    } catch (ReflectiveOperationException e) {
      throw new FormatException("an accessor of " + name + " failed", e);
    }
  }

  /**
   * Returns parts from which an equal record can be made. A constructor or accessor may transform
   * them, and the receiver would then invalidate another key without anybody noticing.
   */
  @Nullable Object[] checkedPartsOf(Record record) throws FormatException {
    @Nullable Object[] parts = partsOf(record);
    if (!create(parts).equals(record)) {
      throw new FormatException(
          "a " + name + " made from its own components differs from it, and has no KeyCodec");
    }
    return parts;
  }

  Object create(@Nullable Object[] parts) throws FormatException {
    try {
      return constructor.newInstance(parts);
    } catch (ReflectiveOperationException | IllegalArgumentException e) {
      throw new FormatException("the constructor of " + name + " refused its components", e);
    }
  }
}
