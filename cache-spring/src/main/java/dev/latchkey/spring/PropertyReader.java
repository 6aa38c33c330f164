package dev.latchkey.spring;

import dev.latchkey.spring.PropertyNames.Meaning;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.bind.BindException;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.bind.PropertySourcesPlaceholdersResolver;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.MapConfigurationPropertySource;
import org.springframework.core.NestedExceptionUtils;
import org.springframework.core.env.Environment;
import org.springframework.util.ClassUtils;

/**
 * Reads an environment's properties. It gives each its one exact name, keeps the strongest of each
 * name, and has Boot bind those.
 */
final class PropertyReader {
  private static final String SPEC = "spring.cache.caffeine.spec";
  private static final String REDIS_CLASS = "dev.latchkey.redis.RedisInvalidation";

  private static final Set<String> MAY_BE_NEVER =
      Set.of("expire-after-write", "expire-after-access", "refresh-after-write");

  private final Environment environment;
  private final boolean redisAllowed;

  /** What is known without the names of the application's caches. */
  private final List<Meaning> listed;

  private final List<String> listedNames;
  private final List<Setting<?>> spec;

  /**
   * Checks the names.
   *
   * @throws InvalidProperty if one is misspelt
   */
  PropertyReader(Environment environment, @Nullable ClassLoader classLoader) {
    this.environment = environment;
    Binder binder = Binder.get(environment);
    redisAllowed =
        ClassUtils.isPresent(REDIS_CLASS, classLoader)
            || !binder.bind("latchkey.redis.enabled", Boolean.class).orElse(true);
    listed = meanings(Set.of(), LogFactory.getLog(LatchkeyAutoConfiguration.class)::warn);
    listedNames =
        binder.bind("spring.cache.cache-names", Bindable.listOf(String.class)).orElse(List.of());
    spec = Setting.listOfSpec(SPEC, binder.bind(SPEC, String.class).orElse(""));
  }

  private List<Meaning> meanings(Set<String> caches, Consumer<String> warnings) {
    return WrittenProperty.allIn(environment, PropertyNames.allFor(caches)).stream()
        .map(property -> PropertyNames.of(property, redisAllowed, warnings))
        .filter(Objects::nonNull)
        .toList();
  }

  /** Returns whether there is no {@code latchkey.*} property to read. */
  boolean isEmpty() {
    return listed.isEmpty();
  }

  /** Returns {@code spring.cache.cache-names}. */
  List<String> listedNames() {
    return listedNames;
  }

  /** Returns the settings, given the cache names that the application is known to use. */
  Configured read(Set<String> declared) {
    Map<String, WrittenProperty> winners = new LinkedHashMap<>();
    Set<String> known = new HashSet<>(declared);
    listed.stream()
        .filter(one -> one.cache() != null)
        .map(CacheNames::spelling)
        .forEach(known::add);
    List<Meaning> ofCaches = new ArrayList<>();
    for (Meaning meaning : meanings(known, alreadyLogged -> {})) {
      if (meaning.cache() == null) {
        winners.putIfAbsent(meaning.key(), meaning.written());
      } else {
        ofCaches.add(meaning);
      }
    }
    Set<String> onlyInVariables = new HashSet<>();
    // The binder gets each cache's place in this list, since it cannot read every name.
    List<String> names = new ArrayList<>();
    for (Meaning meaning : ofCaches) {
      String name = CacheNames.resolve(meaning, ofCaches, declared);
      if (name == null) {
        name = CacheNames.relaxed(CacheNames.spelling(meaning));
        onlyInVariables.add(name);
      }
      if (!names.contains(name)) {
        names.add(name);
      }
      winners.putIfAbsent(
          "caches[" + names.indexOf(name) + "]." + meaning.key(), meaning.written());
    }

    LatchkeyProperties bound = bind(winners);
    Map<String, CacheSettings> byName = new LinkedHashMap<>();
    Map<String, CacheSettings> byVariable = new HashMap<>();
    bound
        .caches()
        .forEach(
            (place, own) -> {
              String name = names.get(Integer.parseInt(place));
              (onlyInVariables.contains(name) ? byVariable : byName).put(name, own);
            });
    return new Configured(
        new LatchkeyProperties(bound.enabled(), bound.evictAfterCommit(), bound.defaults(), byName),
        byVariable,
        spec);
  }

  private boolean isNever(String key, WrittenProperty property) {
    return MAY_BE_NEVER.contains(key.substring(key.lastIndexOf('.') + 1))
        && property.value() instanceof CharSequence text
        && environment.resolvePlaceholders(text.toString()).strip().equalsIgnoreCase("never");
  }

  private LatchkeyProperties bind(Map<String, WrittenProperty> winners) {
    MapConfigurationPropertySource values = new MapConfigurationPropertySource();
    Map<ConfigurationPropertyName, WrittenProperty> written = new HashMap<>();
    winners.forEach(
        (key, property) -> {
          if (!property.isEmpty()) {
            values.put(
                "latchkey." + key, isNever(key, property) ? CacheSettings.NEVER : property.value());
            written.put(ConfigurationPropertyName.of("latchkey." + key), property);
          }
        });
    try {
      return new Binder(List.of(values), new PropertySourcesPlaceholdersResolver(environment))
          .bindOrCreate("latchkey", LatchkeyProperties.class);
    } catch (BindException e) {
      WrittenProperty property = written.get(e.getName());
      if (property == null) {
        throw e;
      }
      throw new InvalidProperty(
          property.name(),
          String.valueOf(property.value()),
          String.valueOf(NestedExceptionUtils.getMostSpecificCause(e).getMessage()));
    }
  }
}
