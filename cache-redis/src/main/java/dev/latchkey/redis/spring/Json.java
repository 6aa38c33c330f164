package dev.latchkey.redis.spring;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.SerializationFeature;
import dev.latchkey.redis.ValueCodec;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.reflect.Type;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.util.ClassUtils;
import tools.jackson.databind.cfg.DateTimeFeature;
import tools.jackson.databind.json.JsonMapper;

/**
 * Makes codecs from the application's Jackson mapper, or from a default one if it has none. Each
 * version of Jackson has a class of its own here, which is loaded only if that version is present.
 *
 * <p>Times keep their offset and zone, which Jackson would otherwise replace by its own.
 */
final class Json {
  private Json() {}

  /**
   * Returns codecs that read each other's bytes, in the order in which to try them. The second
   * leaves out the names of zones, which a property with a pattern of its own could not read back.
   */
  static List<ValueCodec<Object>> codecs(Type type, ConfigurableListableBeanFactory beans) {
    return List.of(codec(type, beans, true), codec(type, beans, false));
  }

  private static ValueCodec<Object> codec(
      Type type, ConfigurableListableBeanFactory beans, boolean zones) {
    ClassLoader classes = beans.getBeanClassLoader();
    boolean three = ClassUtils.isPresent("tools.jackson.databind.json.JsonMapper", classes);
    boolean two = ClassUtils.isPresent("com.fasterxml.jackson.databind.ObjectMapper", classes);
    if (three && (!two || Jackson3.mapperOf(beans) != null || Jackson2.mapperOf(beans) == null)) {
      return Jackson3.codec(type, beans, zones);
    }
    if (two) {
      return Jackson2.codec(type, beans, zones);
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

    static ValueCodec<Object> codec(
        Type type, ConfigurableListableBeanFactory beans, boolean zones) {
      ObjectMapper mapper =
          mapperOf(beans) instanceof ObjectMapper own
              ? own
              : new ObjectMapper().findAndRegisterModules();
      var declared = mapper.constructType(type);
      refuseDefaultTyping(mapper.getDeserializationConfig().getDefaultTyper(declared));
      var plain =
          mapper
              .writerFor(declared)
              .without(SerializationFeature.WRITE_DATES_WITH_ZONE_ID)
              .withoutFeatures(
                  SerializationFeature.WRITE_DATES_AS_TIMESTAMPS,
                  SerializationFeature.WRITE_DATES_WITH_CONTEXT_TIME_ZONE);
      var writer = zones ? plain.with(SerializationFeature.WRITE_DATES_WITH_ZONE_ID) : plain;
      var reader =
          mapper
              .readerFor(declared)
              .without(DeserializationFeature.ADJUST_DATES_TO_CONTEXT_TIME_ZONE);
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

    static ValueCodec<Object> codec(
        Type type, ConfigurableListableBeanFactory beans, boolean zones) {
      JsonMapper mapper =
          mapperOf(beans) instanceof JsonMapper own
              ? own
              : JsonMapper.builder().findAndAddModules().build();
      var declared = mapper.constructType(type);
      refuseDefaultTyping(mapper.deserializationConfig().getDefaultTyper(declared));
      var plain =
          mapper
              .writerFor(declared)
              .without(DateTimeFeature.WRITE_DATES_WITH_ZONE_ID)
              .without(DateTimeFeature.WRITE_DATES_AS_TIMESTAMPS)
              .without(DateTimeFeature.WRITE_DATES_WITH_CONTEXT_TIME_ZONE);
      var writer = zones ? plain.with(DateTimeFeature.WRITE_DATES_WITH_ZONE_ID) : plain;
      var reader =
          mapper.readerFor(declared).without(DateTimeFeature.ADJUST_DATES_TO_CONTEXT_TIME_ZONE);
      return ValueCodec.ofBytes(writer::writeValueAsBytes, bytes -> reader.readValue(bytes));
    }
  }
}
