package dev.latchkey;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.time.format.DateTimeParseException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Builder settings as text, such as {@code "maximumSize=10_000, expireAfterWrite=5m, recordStats"}.
 * The format is Caffeine's: options separated by commas, each named after its builder method.
 *
 * <ul>
 *   <li>{@code initialCapacity}, {@code maximumSize} and {@code maximumWeight} take a whole number,
 *       which may have underscores between its digits.
 *   <li>{@code expireAfterWrite}, {@code expireAfterAccess} and {@code refreshAfterWrite} take a
 *       whole number followed by {@code d}, {@code h}, {@code m} or {@code s}, or an ISO-8601
 *       duration such as {@code PT0.5S}.
 *   <li>{@code weakKeys}, {@code weakValues}, {@code softValues} and {@code recordStats} take no
 *       value.
 * </ul>
 *
 * <p>A spec is immutable. Two are equal if they give the same settings, however they are written.
 */
public final class LatchkeySpec {
  private final String text;

  /** Each option's parsed value. An option that takes none has {@code true}. */
  private final Map<String, Object> values = new HashMap<>();

  private LatchkeySpec(String text) {
    this.text = text;
    Latchkey<Object, Object> builder = Latchkey.newBuilder();
    for (Option option : options()) {
      try {
        values.put(option.name, option.applyTo(builder));
      } catch (IllegalArgumentException | IllegalStateException e) {
        throw new IllegalArgumentException("Bad option '" + option + "': " + e.getMessage(), e);
      }
    }
  }

  /**
   * Reads a spec. An empty one sets nothing.
   *
   * @throws IllegalArgumentException naming the option that is unknown, malformed, repeated or
   *     contradicts another
   */
  public static LatchkeySpec parse(String spec) {
    return new LatchkeySpec(requireNonNull(spec, "spec"));
  }

  /** Returns text that {@link #parse} turns into an equal spec. */
  public String toParsableString() {
    return text;
  }

  /**
   * Adds these settings to a builder, in the order in which they are written.
   *
   * @throws IllegalStateException at the first that the builder has already, or contradicts
   */
  public void applyTo(Latchkey<?, ?> builder) {
    requireNonNull(builder, "builder");
    options().forEach(option -> option.applyTo(builder));
  }

  private List<Option> options() {
    return Arrays.stream(text.split(",", -1))
        .filter(option -> !option.isBlank())
        .map(option -> option.split("=", 2))
        .map(parts -> new Option(parts[0].strip(), parts.length == 2 ? parts[1].strip() : null))
        .toList();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof LatchkeySpec spec && values.equals(spec.values);
  }

  @Override
  public int hashCode() {
    return values.hashCode();
  }

  @Override
  public String toString() {
    return "LatchkeySpec{" + text + "}";
  }

  private record Option(String name, @Nullable String value) {
    /** Gives the builder this setting, which checks it, and returns the parsed value. */
    Object applyTo(Latchkey<?, ?> builder) {
      return switch (name) {
        case "initialCapacity" -> set(builder::initialCapacity, number(Integer::valueOf));
        case "maximumSize" -> set(builder::maximumSize, number(Long::valueOf));
        case "maximumWeight" -> set(builder::maximumWeight, number(Long::valueOf));
        case "expireAfterWrite" -> set(builder::expireAfterWrite, duration());
        case "expireAfterAccess" -> set(builder::expireAfterAccess, duration());
        case "refreshAfterWrite" -> set(builder::refreshAfterWrite, duration());
        case "weakKeys" -> turnOn(builder::weakKeys);
        case "weakValues" -> turnOn(builder::weakValues);
        case "softValues" -> turnOn(builder::softValues);
        case "recordStats" -> turnOn(builder::recordStats);
        default -> throw new IllegalArgumentException("there is no such option");
      };
    }

    private static <T> T set(Consumer<T> setter, T parsed) {
      setter.accept(parsed);
      return parsed;
    }

    private boolean turnOn(Runnable setter) {
      if (value != null) {
        throw new IllegalArgumentException("it takes no value");
      }
      setter.run();
      return true;
    }

    private <T> T number(Function<String, T> parser) {
      try {
        return parser.apply(digits(requiredValue()));
      } catch (NumberFormatException e) {
        throw new IllegalArgumentException("expected a whole number within range", e);
      }
    }

    private Duration duration() {
      String lower = requiredValue().toLowerCase(Locale.ROOT);
      int last = lower.length() - 1;
      try {
        TimeUnit unit =
            switch (lower.charAt(last)) {
              case 'd' -> TimeUnit.DAYS;
              case 'h' -> TimeUnit.HOURS;
              case 'm' -> TimeUnit.MINUTES;
              case 's' -> TimeUnit.SECONDS;
              default -> throw new DateTimeParseException("no unit", lower, last);
            };
        return lower.contains("p")
            ? Duration.parse(lower)
            : Duration.ofNanos(unit.toNanos(Long.parseLong(digits(lower.substring(0, last)))));
      } catch (NumberFormatException | DateTimeParseException e) {
        throw new IllegalArgumentException(
            "expected a whole number with d, h, m or s, or an ISO-8601 duration", e);
      }
    }

    private String requiredValue() {
      if (value == null || value.isEmpty()) {
        throw new IllegalArgumentException("it needs a value");
      }
      return value;
    }

    private static String digits(String number) {
      return number.replaceAll("(?<=\\d)_+(?=\\d)", "");
    }

    @Override
    public String toString() {
      return value == null ? name : name + "=" + value;
    }
  }
}
