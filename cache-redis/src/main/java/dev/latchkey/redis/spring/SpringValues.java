package dev.latchkey.redis.spring;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latchkey.redis.ValueCodec;
import java.lang.reflect.Type;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.cache.support.NullValue;
import org.springframework.core.ResolvableType;

/**
 * Encodes the values of one of the starter's shared caches. The bytes begin with a label for the
 * codec that wrote them, so that a release with other declared types does not misread them. A label
 * can only match a codec that this application has for this cache; it never names a class.
 */
final class SpringValues {
  private static final byte[] NULL = {'N'};
  private static final byte JSON = 'J';
  private static final byte BEAN = 'B';

  private final String cache;
  private final Supplier<Set<Type>> types;
  private final ConfigurableListableBeanFactory beans;

  /** Found on first use, when the beans exist. Threads that race find the same. */
  private volatile @Nullable List<Form> forms;

  /** One way to store values. */
  @SuppressWarnings("ArrayRecordComponent") // Never compared or modified.
  private record Form(byte[] label, Class<?> type, ValueCodec<Object> codec) {}

  SpringValues(String cache, Supplier<Set<Type>> types, ConfigurableListableBeanFactory beans) {
    this.cache = cache;
    this.types = types;
    this.beans = beans;
  }

  byte[] encode(Object value) {
    if (value instanceof NullValue) {
      return NULL;
    }
    try {
      return encodeInFirstFormThatFits(value);
    } catch (UnsharableException e) {
      throw new UnsharableException(
          "%s. Cache a type that survives JSON, or declare a ValueCodec bean named %sCodec"
              .formatted(e.getMessage(), cache),
          e.getCause());
    }
  }

  private byte[] encodeInFirstFormThatFits(Object value) {
    RuntimeException reason = null;
    List<Form> fitting = forms().stream().filter(form -> form.type.isInstance(value)).toList();
    for (Form form : fitting) {
      if (isAmbiguous(form, fitting)) {
        continue;
      }
      try {
        byte[] bytes = form.codec.encode(value);
        if (form.label[0] == BEAN && fitting.size() > 1) {
          checkAgainst(value, form.codec.decode(bytes)); // It may be the codec of another type.
        }
        return ByteBuffer.allocate(form.label.length + bytes.length)
            .put(form.label)
            .put(bytes)
            .array();
      } catch (RuntimeException e) {
        reason = e;
      }
    }
    throw reason != null
        ? reason
        : new UnsharableException(
            "a %s is not of exactly one type that the cache's methods declare"
                .formatted(value.getClass().getName()));
  }

  private static void checkAgainst(Object value, Object copy) {
    String difference = ValueReader.read(value).differenceFrom(ValueReader.read(copy));
    if (difference != null) {
      throw new UnsharableException(difference + " from its codec");
    }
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
    throw new UnsharableException("it was stored for another declared type or codec");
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
      return List.of(new Form(new byte[] {'C'}, Object.class, unchecked(beans.getBean(name))));
    }
    return types.get().stream()
        .map(ResolvableType::forType)
        .collect(Collectors.toMap(ResolvableType::toString, type -> type, (one, same) -> one))
        .values()
        .stream()
        .sorted(Comparator.comparing(ResolvableType::toString))
        .map(this::formOf)
        .toList();
  }

  private Form formOf(ResolvableType type) {
    Object bean =
        type.hasUnresolvableGenerics()
            ? null
            : beans
                .getBeanProvider(ResolvableType.forClassWithGenerics(ValueCodec.class, type))
                .getIfAvailable();
    var crc = new CRC32();
    crc.update(type.toString().getBytes(UTF_8));
    byte[] label =
        ByteBuffer.allocate(5).put(bean == null ? JSON : BEAN).putInt((int) crc.getValue()).array();
    if (bean != null) {
      return new Form(label, type.toClass(), unchecked(bean));
    }
    JsonValues json = Json.valuesOf(type.getType(), beans);
    return new Form(label, type.toClass(), ValueCodec.ofBytes(json::encode, json::decode));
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
}
