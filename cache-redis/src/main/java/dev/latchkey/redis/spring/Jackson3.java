package dev.latchkey.redis.spring;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonInclude.Include;
import java.lang.reflect.Type;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import tools.jackson.databind.cfg.DateTimeFeature;
import tools.jackson.databind.cfg.MapperConfig;
import tools.jackson.databind.introspect.Annotated;
import tools.jackson.databind.introspect.NopAnnotationIntrospector;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.module.SimpleModule;

/** {@link Json} on Jackson 3. */
@SuppressWarnings("serial") // Jackson's classes are serializable, and these copies never are.
final class Jackson3 {
  private Jackson3() {}

  static @Nullable Object mapperOf(ConfigurableListableBeanFactory beans) {
    return beans.getBeanProvider(JsonMapper.class).getIfUnique();
  }

  static JsonValues valuesOf(Type type, ConfigurableListableBeanFactory beans) {
    JsonMapper.Builder builder =
        mapperOf(beans) instanceof JsonMapper own
            ? own.rebuild()
            : JsonMapper.builder().findAndAddModules();
    JsonMapper mapper =
        builder
            .addModule(new Lossless().addAbstractTypeMapping(Set.class, LinkedHashSet.class))
            .typeFactory(builder.typeFactory().withClassLoader(new JsonValues.NoClasses()))
            .build();
    var declared = mapper.constructType(type);
    Json.refuseDefaultTyping(mapper.deserializationConfig().getDefaultTyper(declared));
    var plain =
        mapper
            .writerFor(declared)
            .without(DateTimeFeature.WRITE_DATES_WITH_ZONE_ID)
            .without(DateTimeFeature.WRITE_DATES_AS_TIMESTAMPS)
            .without(DateTimeFeature.WRITE_DATES_WITH_CONTEXT_TIME_ZONE);
    var zoned = plain.with(DateTimeFeature.WRITE_DATES_WITH_ZONE_ID);
    var reader =
        mapper.readerFor(declared).without(DateTimeFeature.ADJUST_DATES_TO_CONTEXT_TIME_ZONE);
    return new JsonValues(
        List.of(zoned::writeValueAsBytes, plain::writeValueAsBytes),
        bytes -> reader.readValue(bytes),
        bytes -> mapper.readTree(bytes));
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
            public JsonInclude.Value findPropertyInclusion(
                MapperConfig<?> config, Annotated property) {
              return JsonInclude.Value.construct(Include.ALWAYS, Include.ALWAYS);
            }
          });
    }
  }
}
