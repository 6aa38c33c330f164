package dev.latchkey.spring;

import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.source.ConfigurationPropertySource;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.UnboundElementsSourceFilter;
import org.springframework.core.env.EnumerablePropertySource;
import org.springframework.core.env.Environment;
import org.springframework.core.env.PropertySource;
import org.springframework.core.env.SystemEnvironmentPropertySource;
import org.springframework.util.ReflectionUtils;

/**
 * A {@code latchkey.*} property, as it is written in its source. Boot's own view of names drops
 * case and punctuation, by which the names of caches differ.
 *
 * @param parts the name's parts after {@code latchkey}; one in brackets keeps them
 * @param variable whether it is an environment variable, which has neither case nor punctuation
 * @param shared whether its source also holds what a platform sets, such as a service's address
 * @param rank its source's place; a lower one wins
 */
record WrittenProperty(
    String name,
    List<String> parts,
    @Nullable Object value,
    String source,
    boolean variable,
    boolean shared,
    int rank) {
  private static final String ROOT = "latchkey";

  /** Text in brackets, which may hold one further pair, or else text up to a dot or a bracket. */
  private static final Pattern PART =
      Pattern.compile("\\[(?:[^\\[\\]]|\\[[^\\[\\]]*])*]|\\[?[^.\\[]+");

  /**
   * Returns those of an environment, the strongest first.
   *
   * @param candidates the names to try in a source that cannot list its own
   */
  static List<WrittenProperty> allIn(Environment environment, List<String> candidates) {
    List<WrittenProperty> all = new ArrayList<>();
    int rank = 0;
    for (ConfigurationPropertySource bootsView : ConfigurationPropertySources.get(environment)) {
      rank++;
      if (bootsView.getUnderlyingSource() instanceof PropertySource<?> source) {
        boolean variables = source instanceof SystemEnvironmentPropertySource;
        boolean shared = !new UnboundElementsSourceFilter().apply(bootsView);
        String prefix = variables ? variablePrefix(source) : "";
        for (String name : namesIn(source, candidates)) {
          boolean variable = variables && !name.contains(".");
          List<String> parts = variable ? variableParts(name, prefix) : parts(name);
          if (parts.size() > 1 && CacheNames.relaxed(parts.get(0)).equals(ROOT)) {
            all.add(
                new WrittenProperty(
                    name,
                    parts.subList(1, parts.size()),
                    source.getProperty(name),
                    source.getName(),
                    variable,
                    shared,
                    rank));
          }
        }
      }
    }
    return all;
  }

  private static List<String> namesIn(PropertySource<?> source, List<String> candidates) {
    return source instanceof EnumerablePropertySource<?> listable
        ? Arrays.stream(listable.getPropertyNames()).filter(Objects::nonNull).toList()
        : candidates.stream().filter(source::containsProperty).toList();
  }

  private static List<String> parts(String name) {
    List<String> parts = new ArrayList<>();
    for (Matcher matcher = PART.matcher(name); matcher.find(); ) {
      parts.add(matcher.group());
    }
    return parts;
  }

  private static List<String> variableParts(String name, String prefix) {
    String lower = name.toLowerCase(Locale.ROOT);
    return lower.startsWith(prefix)
        ? List.of(lower.substring(prefix.length()).split("_+", -1))
        : List.of();
  }

  /** Returns what {@code setEnvironmentPrefix} gave. Each Boot has its own interface for it. */
  private static String variablePrefix(Object source) {
    Method getter = ReflectionUtils.findMethod(source.getClass(), "getPrefix");
    return getter != null
            && getter.trySetAccessible()
            && ReflectionUtils.invokeMethod(getter, source) instanceof String prefix
            && !prefix.isBlank()
        ? prefix.toLowerCase(Locale.ROOT).replaceAll("[-.]", "_").replaceAll("_?$", "") + "_"
        : "";
  }

  /** Returns whether it is a heading with nothing under it, as YAML allows. */
  boolean isEmpty() {
    return value == null
        || (value instanceof CharSequence text && text.toString().isBlank())
        || (value instanceof Map<?, ?> map && map.isEmpty())
        || (value instanceof Collection<?> list && list.isEmpty());
  }

  /** Compares as Boot binds: in a variable, an underscore may stand for a dot or for a dash. */
  boolean endsIn(String dottedName, int from) {
    String dot = variable ? "" : ".";
    List<String> end = parts.subList(Math.min(from, parts.size()), parts.size());
    return relaxed(end, dot).equals(relaxed(parts(dottedName), dot));
  }

  private static String relaxed(List<String> parts, String dot) {
    return String.join(dot, parts.stream().map(CacheNames::relaxed).toList());
  }

  /** Names the source instead of the value, which may be a secret such as a Redis password. */
  InvalidProperty refusal(String reason) {
    return new InvalidProperty(name, "from " + source, reason);
  }
}
