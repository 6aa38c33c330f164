package dev.latchkey.redis.spring;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latchkey.redis.ValueCodec;
import java.lang.reflect.Method;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.cache.support.NullValue;
import org.springframework.core.ResolvableType;
import org.springframework.util.ReflectionUtils;

/**
 * Encodes the values of one of the starter's shared caches. The bytes begin with a label for the
 * codec that wrote them, so that a release with other declared types does not misread them. A label
 * can only match a codec that this application has for this cache; it never names a class.
 */
final class SpringValues {
  private static final byte[] NULL = {'N'};

  private final String cache;
  private final Supplier<Set<Type>> types;
  private final ConfigurableListableBeanFactory beans;

  /** Found on first use, when the beans exist. Threads that race find the same. */
  private volatile @Nullable List<Form> forms;

  /** One way to store values. It is {@code checked} if each must be seen to come back alike. */
  @SuppressWarnings("ArrayRecordComponent") // Never compared or modified.
  private record Form(byte[] label, Class<?> type, ValueCodec<Object> codec, boolean checked) {}

  SpringValues(String cache, Supplier<Set<Type>> types, ConfigurableListableBeanFactory beans) {
    this.cache = cache;
    this.types = types;
    this.beans = beans;
  }

  byte[] encode(Object value) {
    if (value instanceof NullValue) {
      return NULL;
    }
    RuntimeException cause = null;
    List<Form> fitting = forms().stream().filter(form -> form.type.isInstance(value)).toList();
    for (Form form : fitting) {
      try {
        byte[] bytes = form.codec.encode(value);
        if ((form.checked || fitting.size() > 1)
            && (isAmbiguous(form, fitting) || !isAlike(value, form.codec.decode(bytes)))) {
          continue;
        }
        return ByteBuffer.allocate(form.label.length + bytes.length)
            .put(form.label)
            .put(bytes)
            .array();
      } catch (RuntimeException e) {
        cause = e;
      }
    }
    throw new IllegalArgumentException(
        "A %s does not come back as it was from any type that the cache's methods declare. Declare a ValueCodec bean named %sCodec"
            .formatted(value.getClass().getName(), cache),
        cause);
  }

  Object decode(byte[] bytes) {
    if (Arrays.equals(bytes, NULL)) {
      return NullValue.INSTANCE;
    }
    for (Form form : forms()) {
      int length = form.label.length;
      if (bytes.length >= length && Arrays.equals(bytes, 0, length, form.label, 0, length)) {
        return form.codec.decode(Arrays.copyOfRange(bytes, length, bytes.length));
      }
    }
    throw new IllegalArgumentException("It was stored for another declared type or codec");
  }

  private List<Form> forms() {
    List<Form> found = forms;
    if (found == null || found.isEmpty()) {
      found = findForms();
      forms = found;
    }
    return found;
  }

  private List<Form> findForms() {
    String name = cache + "Codec";
    if (beans.containsBean(name) && beans.isTypeMatch(name, ValueCodec.class)) {
      return List.of(
          new Form(new byte[] {'C'}, Object.class, unchecked(beans.getBean(name)), false));
    }
    return types.get().stream()
        .map(ResolvableType::forType)
        .collect(Collectors.toMap(ResolvableType::toString, type -> type, (one, same) -> one))
        .values()
        .stream()
        .sorted(Comparator.comparing(ResolvableType::toString))
        .flatMap(this::formsOf)
        .toList();
  }

  private Stream<Form> formsOf(ResolvableType type) {
    Object bean =
        type.hasUnresolvableGenerics()
            ? null
            : beans
                .getBeanProvider(ResolvableType.forClassWithGenerics(ValueCodec.class, type))
                .getIfAvailable();
    var crc = new CRC32();
    crc.update(type.toString().getBytes(UTF_8));
    byte[] label =
        ByteBuffer.allocate(5)
            .put((byte) (bean == null ? 'J' : 'B'))
            .putInt((int) crc.getValue())
            .array();
    return bean == null
        ? Json.codecs(type.getType(), beans).stream()
            .map(json -> new Form(label, type.toClass(), json, true))
        : Stream.of(new Form(label, type.toClass(), unchecked(bean), false));
  }

  @SuppressWarnings("unchecked") // A value of another type fails in the codec, and is not shared.
  private static ValueCodec<Object> unchecked(Object bean) {
    return (ValueCodec<Object>) bean;
  }

  /** Of two types such as Page&lt;A&gt; and Page&lt;B&gt;, a value does not show which it has. */
  private static boolean isAmbiguous(Form form, List<Form> fitting) {
    return !Collection.class.isAssignableFrom(form.type)
        && !Map.class.isAssignableFrom(form.type)
        && form.type != Optional.class
        && fitting.stream()
            .anyMatch(other -> other.type == form.type && !Arrays.equals(other.label, form.label));
  }

  /**
   * Compares classes, through records and the JDK's containers. Many values have no {@code equals}.
   */
  private static boolean isAlike(@Nullable Object value, @Nullable Object copy) {
    if (value == null || copy == null) {
      return value == null && copy == null;
    }
    if (value instanceof Optional<?> one && copy instanceof Optional<?> other) {
      return isAlike(one.orElse(null), other.orElse(null));
    }
    if (value instanceof Map<?, ?> one && copy instanceof Map<?, ?> other) {
      return one.size() == other.size()
          && one.entrySet().stream()
              .allMatch(
                  entry ->
                      other.containsKey(entry.getKey())
                          && isAlike(entry.getValue(), other.get(entry.getKey())));
    }
    if (value instanceof Set<?> one) {
      return copy instanceof Set<?> other && classesOf(one).equals(classesOf(other));
    }
    if (value instanceof Collection<?> one && copy instanceof Collection<?> other) {
      Iterator<?> copies = other.iterator();
      return one.size() == other.size()
          && one.stream().allMatch(element -> isAlike(element, copies.next()));
    }
    return value.getClass() == copy.getClass()
        && (!(value instanceof Record) || hasAlikeComponents(value, copy));
  }

  /** A component that comes back as null is one that the mapper was told to leave out. */
  private static boolean hasAlikeComponents(Object record, Object copy) {
    for (RecordComponent component : record.getClass().getRecordComponents()) {
      Method accessor = component.getAccessor();
      if (!component.getType().isPrimitive() && accessor.trySetAccessible()) {
        Object copied = ReflectionUtils.invokeMethod(accessor, copy);
        Object own = copied == null ? null : ReflectionUtils.invokeMethod(accessor, record);
        if (own != null && !isAlike(own, copied)) {
          return false;
        }
      }
    }
    return true;
  }

  private static Set<Class<?>> classesOf(Set<?> elements) {
    return elements.stream()
        .<Class<?>>map(element -> element == null ? Void.class : element.getClass())
        .collect(Collectors.toSet());
  }
}
