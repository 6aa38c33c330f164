package dev.latchkey.redis.spring;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonInclude.Include;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.SerializationFeature;
import com.fasterxml.jackson.databind.introspect.Annotated;
import com.fasterxml.jackson.databind.introspect.NopAnnotationIntrospector;
import com.fasterxml.jackson.databind.module.SimpleModule;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.reflect.Type;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;

/** {@link Json} on Jackson 2. */
@SuppressWarnings("serial") // Jackson's classes are serializable, and these copies never are.
final class Jackson2 {
  private Jackson2() {}

  static @Nullable Object mapperOf(ConfigurableListableBeanFactory beans) {
    return beans.getBeanProvider(ObjectMapper.class).getIfUnique();
  }

  static JsonValues valuesOf(Type type, ConfigurableListableBeanFactory beans) {
    // By the constructor, since copy() refuses a subclass that does not override it.
    ObjectMapper mapper =
        mapperOf(beans) instanceof ObjectMapper own
            ? new ObjectMapper(own) {}
            : new ObjectMapper().findAndRegisterModules();
    mapper.registerModule(new Lossless().addAbstractTypeMapping(Set.class, LinkedHashSet.class));
    mapper.setTypeFactory(mapper.getTypeFactory().withClassLoader(new JsonValues.NoClasses()));
    var declared = mapper.constructType(type);
    Json.refuseDefaultTyping(mapper.getDeserializationConfig().getDefaultTyper(declared));
    var plain =
        mapper
            .writerFor(declared)
            .without(SerializationFeature.WRITE_DATES_WITH_ZONE_ID)
            .withoutFeatures(
                SerializationFeature.WRITE_DATES_AS_TIMESTAMPS,
                SerializationFeature.WRITE_DATES_WITH_CONTEXT_TIME_ZONE);
    var zoned = plain.with(SerializationFeature.WRITE_DATES_WITH_ZONE_ID);
    var reader =
        mapper
            .readerFor(declared)
            .without(DeserializationFeature.ADJUST_DATES_TO_CONTEXT_TIME_ZONE);
    return new JsonValues(
        List.of(unchecked(zoned::writeValueAsBytes), unchecked(plain::writeValueAsBytes)),
        unchecked(bytes -> reader.readValue(bytes)),
        unchecked(bytes -> mapper.readTree(bytes)));
  }

  private interface Step<T, R> {
    R apply(T input) throws IOException;
  }

  private static <T, R> Function<T, R> unchecked(Step<T, R> step) {
    return input -> {
      try {
        return step.apply(input);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    };
  }

  private static final class Lossless extends SimpleModule {
    Lossless() {
      super(Json.MODULE);
    }

    @Override
    public void setupModule(SetupContext context) {
      super.setupModule(context);
      context.insertAnnotationIntrospector(
          new NopAnnotationIntrospector() {
            @Override
            public JsonInclude.Value findPropertyInclusion(Annotated property) {
              return JsonInclude.Value.construct(Include.ALWAYS, Include.ALWAYS);
            }
          });
    }
  }
}
