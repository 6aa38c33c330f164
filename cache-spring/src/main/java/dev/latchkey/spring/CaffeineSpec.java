package dev.latchkey.spring;

import dev.latchkey.Latchkey;
import java.time.Duration;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Reads {@code spring.cache.caffeine.spec}, such as "maximumSize=500,expireAfterAccess=10m". */
final class CaffeineSpec {
  static final String PROPERTY = "spring.cache.caffeine.spec";

  private CaffeineSpec() {}

  static List<Setting<?>> parse(String spec) {
    List<Setting<?>> settings = new ArrayList<>();
    for (String option : spec.split(",", -1)) {
      if (!option.isBlank()) {
        String[] parts = option.split("=", 2);
        settings.add(
            new Option(parts[0].strip(), parts.length == 2 ? parts[1].strip() : null).toSetting());
      }
    }
    return settings;
  }

  private record Option(String key, @Nullable String value) {
    Setting<?> toSetting() {
      return switch (key) {
        case "initialCapacity" ->
            setting(text -> Math.toIntExact(number(text)), Latchkey::initialCapacity);
        case "maximumSize" -> setting(CaffeineSpec::number, Latchkey::maximumSize);
        case "maximumWeight" -> setting(CaffeineSpec::number, Latchkey::maximumWeight);
        case "expireAfterWrite" -> setting(CaffeineSpec::duration, Latchkey::expireAfterWrite);
        case "expireAfterAccess" -> setting(CaffeineSpec::duration, Latchkey::expireAfterAccess);
        case "refreshAfterWrite" -> setting(CaffeineSpec::duration, Latchkey::refreshAfterWrite);
        case "recordStats" -> {
          if (value != null) {
            throw refusal("it takes no value");
          }
          // Statistics are on anyway, unless a latchkey property says otherwise.
          yield new Setting<>(property(), true, (builder, on) -> {});
        }
        case "weakKeys", "weakValues", "softValues" ->
            throw refusal(
                "Latchkey has no weak or soft references; remove it, or keep Caffeine with spring.cache.type=caffeine");
        default -> throw refusal("there is no such option");
      };
    }

    private <T> Setting<T> setting(
        Function<String, T> parser, BiConsumer<Latchkey<Object, Object>, T> setter) {
      if (value == null || value.isEmpty()) {
        throw refusal("it needs a value");
      }
      try {
        return new Setting<>(property(), parser.apply(value), setter);
      } catch (NumberFormatException | DateTimeParseException | ArithmeticException e) {
        throw refusal(
            key.contains("After")
                ? "expected a whole number with d, h, m or s, or an ISO-8601 duration"
                : "expected a whole number within range");
      }
    }

    private String property() {
      return PROPERTY + "[" + key + "]";
    }

    private InvalidProperty refusal(String reason) {
      return new InvalidProperty(property(), value == null ? "no value" : value, reason);
    }
  }

  private static long number(String text) {
    return Long.parseLong(text.replaceAll("(?<=\\d)_+(?=\\d)", ""));
  }

  private static Duration duration(String text) {
    String lower = text.toLowerCase(Locale.ROOT);
    if (lower.contains("p")) {
      return Duration.parse(text);
    }
    int last = lower.length() - 1;
    long amount = number(lower.substring(0, last));
    return switch (lower.charAt(last)) {
      case 'd' -> Duration.ofDays(amount);
      case 'h' -> Duration.ofHours(amount);
      case 'm' -> Duration.ofMinutes(amount);
      case 's' -> Duration.ofSeconds(amount);
      default -> throw new DateTimeParseException("no unit", text, last);
    };
  }
}
