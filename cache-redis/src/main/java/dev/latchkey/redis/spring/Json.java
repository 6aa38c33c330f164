package dev.latchkey.redis.spring;

import java.lang.reflect.Type;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.util.ClassUtils;

/**
 * Makes {@link JsonValues} from a copy of the application's Jackson mapper, or from a default one
 * if it has none. Each version of Jackson has a class of its own, which is loaded only if that
 * version is present.
 *
 * <p>The copy loses less than a mapper for an API may. It writes null and empty properties, keeps
 * the order of a set, and keeps the offset and zone of a time. Its second writer leaves out the
 * names of zones, which a property with a pattern of its own could not read back.
 */
final class Json {
  static final String MODULE = "latchkey-redis";

  private Json() {}

  static JsonValues valuesOf(Type type, ConfigurableListableBeanFactory beans) {
    ClassLoader classes = beans.getBeanClassLoader();
    boolean three = ClassUtils.isPresent("tools.jackson.databind.json.JsonMapper", classes);
    boolean two = ClassUtils.isPresent("com.fasterxml.jackson.databind.ObjectMapper", classes);
    if (three && (!two || Jackson3.mapperOf(beans) != null || Jackson2.mapperOf(beans) == null)) {
      return Jackson3.valuesOf(type, beans);
    }
    if (two) {
      return Jackson2.valuesOf(type, beans);
    }
    throw new UnsharableException("Jackson is not on the class path");
  }

  static void refuseDefaultTyping(@Nullable Object typer) {
    if (typer != null) {
      throw new UnsharableException(
          "the application's mapper has default typing, which lets stored data name classes");
    }
  }
}
