package dev.latchkey.spring;

import java.lang.reflect.RecordComponent;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.PropertyMatches;
import org.springframework.boot.context.properties.bind.DataObjectPropertyName;

/**
 * Says what each {@code latchkey.*} property sets, and refuses those that nothing reads.
 *
 * <p>Boot's own strict binding would refuse the Redis module's properties, and overlook misspelt
 * environment variables and system properties. Those may also be none of ours, such as {@code
 * LATCHKEY_HOME}, so an unknown one is refused only if it resembles a property.
 */
final class PropertyNames {
  private static final List<String> SWITCHES = List.of("enabled", "evict-after-commit");
  private static final List<String> SETTINGS = namesIn(CacheSettings.class);

  /** What Kubernetes and Docker set by themselves for a service whose name starts like ours. */
  private static final Pattern PLATFORM =
      Pattern.compile("(.+_)?(service_(host|port.*)|port(_\\d+_.+)?)");

  private static final String NO_SETTING =
      "there is no such setting; a cache has " + String.join(", ", SETTINGS);
  private static final String NO_PROPERTY =
      "there is no such property; latchkey has enabled, evict-after-commit, defaults.* and caches.<name>.*";
  private static final String SPELLING =
      ". A cache name with dots needs brackets: latchkey.caches[a.b].maximum-size. In a .properties file, put a backslash before a colon or a space in it";

  /**
   * A property that is read.
   *
   * @param cache the cache's name as it is written, brackets included; null if it is for no one
   *     cache
   * @param key the rest of the name, in its canonical spelling
   */
  record Meaning(WrittenProperty written, @Nullable String cache, String key) {}

  /** What may follow {@code latchkey}, as fields, which is what Spring can compare a word with. */
  private enum Word {
    ENABLED,
    EVICTAFTERCOMMIT,
    DEFAULTS,
    CACHES,
    REDIS
  }

  private PropertyNames() {}

  /** Returns every property that there is, given these caches. */
  static List<String> allFor(Set<String> caches) {
    List<String> names = new ArrayList<>();
    SWITCHES.forEach(key -> names.add("latchkey." + key));
    for (String setting : SETTINGS) {
      names.add("latchkey.defaults." + setting);
      for (String cache : caches) {
        names.add(
            "latchkey.caches"
                + (cache.contains(".") ? "[" + cache + "]." : "." + cache + ".")
                + setting);
      }
    }
    return names;
  }

  /** Returns null for a property that sets nothing here and does no harm, though it may warn. */
  static @Nullable Meaning of(
      WrittenProperty property, boolean redisAllowed, Consumer<String> ignored) {
    if (property.variable() && PLATFORM.matcher(String.join("_", property.parts())).matches()) {
      return null;
    }
    return switch (CacheNames.relaxed(property.parts().get(0))) {
      case "defaults" -> ofDefault(property);
      case "caches" -> ofCache(property);
      case "redis" -> {
        if (redisAllowed
            || property.isEmpty()
            || (property.shared() && !property.endsIn("enabled", 1))) {
          yield null;
        }
        throw property.refusal(
            "it needs the dependency dev.latchkey:latchkey-redis, which is not on the class path");
      }
      default -> ofSwitch(property, ignored);
    };
  }

  private static @Nullable Meaning ofDefault(WrittenProperty property) {
    String setting = ending(SETTINGS, property, 1);
    if (setting == null && !isEmptyHeading(property, 1)) {
      throw property.refusal(NO_SETTING);
    }
    return setting == null ? null : new Meaning(property, null, "defaults." + setting);
  }

  /** In a variable, a name may itself have underscores. */
  private static @Nullable Meaning ofCache(WrittenProperty property) {
    List<String> parts = property.parts();
    for (int end = 2; end < parts.size() && (end == 2 || property.variable()); end++) {
      String setting = ending(SETTINGS, property, end);
      if (setting != null) {
        return new Meaning(property, String.join("", parts.subList(1, end)), setting);
      }
    }
    if (isEmptyHeading(property, 2)) {
      return null;
    }
    throw property.refusal(property.variable() ? NO_SETTING : NO_SETTING + SPELLING);
  }

  private static boolean isEmptyHeading(WrittenProperty property, int settingStart) {
    return property.isEmpty()
        && (property.parts().size() <= settingStart
            || SETTINGS.stream()
                .anyMatch(known -> property.endsIn(known.split("\\.", -1)[0], settingStart)));
  }

  private static @Nullable Meaning ofSwitch(WrittenProperty property, Consumer<String> ignored) {
    String key = ending(SWITCHES, property, 0);
    if (key != null) {
      return new Meaning(property, null, key);
    }
    if (!property.shared() || resemblesOurs(property)) {
      throw property.refusal(NO_PROPERTY);
    }
    ignored.accept("Latchkey ignores " + property.name() + ": " + NO_PROPERTY);
    return null;
  }

  private static boolean resemblesOurs(WrittenProperty property) {
    String first = CacheNames.relaxed(property.parts().get(0));
    String whole = CacheNames.relaxed(String.join("", property.parts()));
    for (int from = 0; from < property.parts().size(); from++) {
      if (ending(SETTINGS, property, from) != null) {
        return true;
      }
    }
    return first.startsWith("evict")
        || first.startsWith("disable")
        || isNear(whole, Word.ENABLED)
        || isNear(whole, Word.EVICTAFTERCOMMIT)
        || Stream.of(Word.DEFAULTS, Word.CACHES, Word.REDIS)
            .anyMatch(known -> isNear(first, known));
  }

  /** Returns whether changing a third of its characters or fewer turns the known word into this. */
  private static boolean isNear(String word, Word known) {
    var near =
        PropertyMatches.forField(
            word.toUpperCase(Locale.ROOT), Word.class, known.name().length() / 3);
    return List.of(near.getPossibleMatches()).contains(known.name());
  }

  private static @Nullable String ending(List<String> known, WrittenProperty property, int from) {
    return known.stream().filter(name -> property.endsIn(name, from)).findFirst().orElse(null);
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
