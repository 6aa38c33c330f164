package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import dev.latchkey.spring.PropertyNames.Meaning;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Decides which cache a property is for.
 *
 * <p>Boot lets users write {@code my-cache}, {@code myCache} or {@code MYCACHE} for one thing, but
 * to Spring those are three caches. Among names that are alike in that way, some are certain to be
 * caches: those that the application declares, those in brackets or with unusual characters, and
 * those that stand beside each other in one source. Any other spelling means the one certain name,
 * and is refused if there are several.
 */
final class CacheNames {
  private static final Pattern IGNORED = Pattern.compile("[^\\p{L}\\p{N}]");
  private static final Pattern ORDINARY = Pattern.compile("[\\w-]+");

  private CacheNames() {}

  /** Returns a name as an environment variable would give it. */
  static String relaxed(String name) {
    return IGNORED.matcher(name.toLowerCase(Locale.ROOT)).replaceAll("");
  }

  /**
   * Returns the cache that the property is for, or null if only variables name it.
   *
   * @param all every cache's properties, the strongest first
   */
  static @Nullable String resolve(Meaning property, List<Meaning> all, Set<String> declared) {
    String relaxed = relaxed(spelling(property));
    List<Meaning> alike =
        all.stream()
            .filter(other -> !other.written().variable())
            .filter(other -> relaxed(spelling(other)).equals(relaxed))
            .toList();
    Set<String> certain = new TreeSet<>();
    declared.stream().filter(name -> relaxed(name).equals(relaxed)).forEach(certain::add);
    alike.stream()
        .filter(other -> isExact(other, alike))
        .forEach(other -> certain.add(spelling(other)));

    if (!property.written().variable() && certain.contains(spelling(property))) {
      return spelling(property);
    }
    if (certain.size() > 1) {
      throw property
          .written()
          .refusal(
              "it could mean any of the caches %s. Give the exact name in brackets, as in latchkey.caches[%s].%s; in the environment, do that through SPRING_APPLICATION_JSON"
                  .formatted(certain, certain.iterator().next(), property.key()));
    }
    if (certain.size() == 1) {
      return certain.iterator().next();
    }
    // The weakest source is usually the application's own file, which the others override.
    return alike.isEmpty() ? null : spelling(alike.get(alike.size() - 1));
  }

  private static boolean isExact(Meaning property, List<Meaning> alike) {
    return !ORDINARY.matcher(requireNonNull(property.cache())).matches()
        || alike.stream()
            .anyMatch(
                other ->
                    other.written().rank() == property.written().rank()
                        && !spelling(other).equals(spelling(property)));
  }

  /** Returns the name as it is written, without its brackets. */
  static String spelling(Meaning property) {
    String name = requireNonNull(property.cache());
    return name.startsWith("[") && name.endsWith("]") ? name.substring(1, name.length() - 1) : name;
  }
}
