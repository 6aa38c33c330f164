package dev.latchkey.spring;

import static org.springframework.boot.context.properties.source.ConfigurationPropertyName.Form.UNIFORM;

import java.lang.reflect.RecordComponent;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.bind.DataObjectPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationProperty;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertySource;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.boot.context.properties.source.UnboundElementsSourceFilter;
import org.springframework.core.env.Environment;
import org.springframework.core.env.SystemEnvironmentPropertySource;
import org.springframework.util.ClassUtils;

/**
 * Refuses {@code latchkey.*} properties that nothing reads.
 *
 * <p>Boot's own strict binding would refuse the Redis module's properties, and overlook misspelt
 * environment variables and system properties. Of those, only the ones outside the starter's
 * sections pass here, since a platform may set the likes of {@code LATCHKEY_SERVICE_HOST}.
 */
final class PropertyNames {
  private static final String REDIS_CLASS = "dev.latchkey.redis.RedisInvalidation";
  private static final ConfigurationPropertyName ROOT = ConfigurationPropertyName.of("latchkey");
  private static final List<String> SWITCHES = List.of("enabled", "evict-after-commit");
  private static final List<String> SETTINGS = namesIn(CacheSettings.class);

  private PropertyNames() {}

  static void check(Environment environment, @Nullable ClassLoader classLoader) {
    boolean redisAllowed =
        ClassUtils.isPresent(REDIS_CLASS, classLoader)
            || !Binder.get(environment).bind("latchkey.redis.enabled", Boolean.class).orElse(true);
    for (ConfigurationPropertySource source : ConfigurationPropertySources.get(environment)) {
      if (source instanceof IterableConfigurationPropertySource names) {
        for (ConfigurationPropertyName name : names.filter(ROOT::isAncestorOf)) {
          String fault = fault(name, source, redisAllowed);
          if (fault != null) {
            ConfigurationProperty property = source.getConfigurationProperty(name);
            // The value may be a secret, such as a Redis password.
            throw new InvalidProperty(
                spelling(name),
                "from " + (property == null ? source : property.getOrigin()),
                fault);
          }
        }
      }
    }
  }

  private static @Nullable String fault(
      ConfigurationPropertyName name, ConfigurationPropertySource source, boolean redisAllowed) {
    boolean variable = source.getUnderlyingSource() instanceof SystemEnvironmentPropertySource;
    boolean shared = !new UnboundElementsSourceFilter().apply(source);
    String noSetting = "there is no such setting; a cache has " + String.join(", ", SETTINGS);
    return switch (name.getElement(1, UNIFORM)) {
      case "defaults" -> endsInOneOf(SETTINGS, name, 2, variable) ? null : noSetting;
      case "caches" ->
          endsInOneOf(SETTINGS, name, 3, variable)
              ? null
              : noSetting
                  + ". A cache name with dots needs brackets: latchkey.caches[a.b].maximum-size";
      case "redis" ->
          redisAllowed || (shared && !endsInOneOf(List.of("enabled"), name, 2, variable))
              ? null
              : "it needs the dependency dev.latchkey:latchkey-redis, which is not on the class path";
      default ->
          shared || endsInOneOf(SWITCHES, name, 1, variable)
              ? null
              : "there is no such property; latchkey has enabled, evict-after-commit, defaults.* and caches.<name>.*";
    };
  }

  /** Compares as Boot binds: in a variable, an underscore may stand for a dot or for a dash. */
  private static boolean endsInOneOf(
      List<String> known, ConfigurationPropertyName name, int from, boolean variable) {
    String dot = variable ? "" : ".";
    StringJoiner end = new StringJoiner(dot);
    for (int i = from; i < name.getNumberOfElements(); i++) {
      end.add(name.getElement(i, UNIFORM));
    }
    return known.stream()
        .anyMatch(k -> k.replace("-", "").replace(".", dot).equals(end.toString()));
  }

  /** Returns the name as it was written, which {@code toString()} would put in lower case. */
  private static String spelling(ConfigurationPropertyName name) {
    StringJoiner written = new StringJoiner(".");
    for (int i = 0; i < name.getNumberOfElements(); i++) {
      written.add(name.getElement(i, ConfigurationPropertyName.Form.ORIGINAL));
    }
    return written.toString();
  }

  /** Returns a cache's name as an environment variable would give it. */
  static String relaxed(String cacheName) {
    return cacheName.toLowerCase(Locale.ROOT).replaceAll("[^\\p{L}\\p{N}]", "");
  }

  private static List<String> namesIn(Class<?> type) {
    List<String> names = new ArrayList<>();
    for (RecordComponent part : type.getRecordComponents()) {
      String name = DataObjectPropertyName.toDashedForm(part.getName());
      if (part.getType().isRecord()) {
        namesIn(part.getType()).forEach(inner -> names.add(name + "." + inner));
      } else {
        names.add(name);
      }
    }
    return names;
  }
}
