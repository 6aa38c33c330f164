package dev.latchkey.redis.spring;

import static org.springframework.boot.context.properties.source.ConfigurationPropertyName.Form.UNIFORM;

import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.context.properties.bind.DataObjectPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.core.env.Environment;
import org.springframework.core.env.SystemEnvironmentPropertySource;

/**
 * Refuses {@code latchkey.redis.*} properties that nothing reads, also while the module is off,
 * since the misspelt one may be the switch. Boot's strict binding would overlook the environment.
 */
record SpellingCheck(Environment environment) implements BeanFactoryPostProcessor {
  private static final ConfigurationPropertyName PREFIX =
      ConfigurationPropertyName.of(RedisSettings.PREFIX);
  private static final List<String> KNOWN =
      Arrays.stream(RedisSettings.class.getRecordComponents())
          .map(part -> DataObjectPropertyName.toDashedForm(part.getName()))
          .toList();

  /** What Kubernetes and Docker set by themselves for a service called latchkey-redis. */
  private static final String PLATFORM_VARIABLES = "(service|port|name$|env).*";

  @Override
  public void postProcessBeanFactory(ConfigurableListableBeanFactory beans) {
    for (var source : ConfigurationPropertySources.get(environment)) {
      if (source instanceof IterableConfigurationPropertySource names) {
        boolean variables = source.getUnderlyingSource() instanceof SystemEnvironmentPropertySource;
        names.filter(PREFIX::isAncestorOf).forEach(name -> check(name, variables));
      }
    }
  }

  private static void check(ConfigurationPropertyName name, boolean variable) {
    // In a variable, an underscore may stand for a dash.
    String setting =
        IntStream.range(PREFIX.getNumberOfElements(), name.getNumberOfElements())
            .mapToObj(index -> name.getElement(index, UNIFORM))
            .collect(Collectors.joining(variable ? "" : "."));
    if (KNOWN.stream().noneMatch(known -> known.replace("-", "").equals(setting))
        && !(variable && setting.matches(PLATFORM_VARIABLES))) {
      // Without its value, which may be a password.
      throw new IllegalArgumentException(
          "There is no property %s. %s has %s; the connection is set by spring.data.redis.*."
              .formatted(name, PREFIX, String.join(", ", KNOWN)));
    }
  }
}
