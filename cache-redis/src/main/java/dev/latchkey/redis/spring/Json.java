package dev.latchkey.redis.spring;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.latchkey.redis.ValueCodec;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.reflect.Type;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.util.ClassUtils;
import tools.jackson.databind.json.JsonMapper;

/**
 * Makes codecs from the application's Jackson mapper, or from a default one if it has none. Each
 * version of Jackson has a class of its own here, which is loaded only if that version is present.
 */
final class Json {
  private Json() {}

  static ValueCodec<Object> codec(Type type, ConfigurableListableBeanFactory beans) {
    ClassLoader classes = beans.getBeanClassLoader();
    boolean three = ClassUtils.isPresent("tools.jackson.databind.json.JsonMapper", classes);
    boolean two = ClassUtils.isPresent("com.fasterxml.jackson.databind.ObjectMapper", classes);
    if (three && (!two || Jackson3.mapperOf(beans) != null || Jackson2.mapperOf(beans) == null)) {
      return Jackson3.codec(type, beans);
    }
    if (two) {
      return Jackson2.codec(type, beans);
    }
    throw new IllegalStateException(
        "Jackson is not on the class path. Add it, or declare a ValueCodec bean");
  }

  private static void refuseDefaultTyping(@Nullable Object typer) {
    if (typer != null) {
      throw new IllegalStateException(
          "The application's mapper has default typing, which lets stored data name classes. Declare a ValueCodec bean");
    }
  }

  private static final class Jackson2 {
    static @Nullable Object mapperOf(ConfigurableListableBeanFactory beans) {
      return beans.getBeanProvider(ObjectMapper.class).getIfUnique();
    }

    static ValueCodec<Object> codec(Type type, ConfigurableListableBeanFactory beans) {
      ObjectMapper mapper =
          mapperOf(beans) instanceof ObjectMapper own
              ? own
              : new ObjectMapper().findAndRegisterModules();
      var declared = mapper.constructType(type);
      refuseDefaultTyping(mapper.getDeserializationConfig().getDefaultTyper(declared));
      var writer = mapper.writerFor(declared);
      var reader = mapper.readerFor(declared);
      return ValueCodec.ofBytes(
          value -> {
            try {
              return writer.writeValueAsBytes(value);
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
          },
          bytes -> {
            try {
              return reader.readValue(bytes);
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
          });
    }
  }

  private static final class Jackson3 {
    static @Nullable Object mapperOf(ConfigurableListableBeanFactory beans) {
      return beans.getBeanProvider(JsonMapper.class).getIfUnique();
    }

    static ValueCodec<Object> codec(Type type, ConfigurableListableBeanFactory beans) {
      JsonMapper mapper =
          mapperOf(beans) instanceof JsonMapper own
              ? own
              : JsonMapper.builder().findAndAddModules().build();
      var declared = mapper.constructType(type);
      refuseDefaultTyping(mapper.deserializationConfig().getDefaultTyper(declared));
      var reader = mapper.readerFor(declared);
      return ValueCodec.ofBytes(
          mapper.writerFor(declared)::writeValueAsBytes, bytes -> reader.readValue(bytes));
    }
  }
}
