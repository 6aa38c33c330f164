package dev.latchkey.replay.keylog;

import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** How to read a key log; a picocli mixin. What is not given is detected. */
public final class LogOptions {
  private record Condition(String column, String value) {}

  /** Stands for runs of white space as the delimiter. No log holds this character. */
  static final char SPACES = 0;

  @Option(
      names = "--column",
      paramLabel = "NAME|N",
      description = "The column or JSON field that holds the keys (the first column is 1).")
  @Nullable String column;

  @Option(
      names = "--weight-column",
      paramLabel = "NAME|N",
      description =
          "The column that holds each entry's weight, such as its bytes. Sizes are then total weights.")
  @Nullable String weightColumn;

  @Option(
      names = "--where",
      paramLabel = "COLUMN=VALUE",
      converter = ConditionConverter.class,
      description =
          "Keep only the rows with this value, in any case. Repeatable: a row needs one of the values given for each column.")
  private List<Condition> conditions = new ArrayList<>();

  @Option(
      names = "--format",
      paramLabel = "NAME",
      description = "One of ${COMPLETION-CANDIDATES} (default: detected).")
  @Nullable Format format;

  @Option(
      names = "--delimiter",
      paramLabel = "CHARACTER",
      converter = DelimiterConverter.class,
      description =
          "What separates the columns; space means any run of spaces (default: comma, semicolon, tab or |, detected).")
  @Nullable Character delimiter;

  @Option(
      names = "--header",
      negatable = true,
      description = "Whether the first line is a header (default: detected, and reported).")
  @Nullable Boolean header;

  @Option(
      names = "--encoding",
      paramLabel = "NAME",
      description = "Such as windows-1252 (default: UTF-8, or UTF-16 or UTF-32, detected).")
  @Nullable Charset encoding;

  public boolean isWeighted() {
    return weightColumn != null;
  }

  /** Returns every column that an option names, the key's first. */
  Stream<String> columns() {
    return Stream.concat(
        Stream.of(column, weightColumn).filter(Objects::nonNull),
        conditions.stream().map(Condition::column));
  }

  boolean namesColumns() {
    return columns().findAny().isPresent();
  }

  /** Returns the values that {@code --where} accepts. */
  Map<String, List<String>> valuesByColumn() {
    Map<String, List<String>> values = new LinkedHashMap<>();
    conditions.forEach(
        condition ->
            values
                .computeIfAbsent(condition.column, unused -> new ArrayList<>())
                .add(condition.value));
    return values;
  }

  private static final class ConditionConverter implements ITypeConverter<Condition> {
    @Override
    public Condition convert(String text) {
      String[] parts = text.split("=", 2);
      if (parts.length < 2 || parts[0].isBlank() || parts[0].endsWith("!")) {
        throw new TypeConversionException(
            "give a column and the value to keep, as in --where op=get");
      }
      return new Condition(parts[0].strip(), parts[1].strip());
    }
  }

  static final class DelimiterConverter implements ITypeConverter<Character> {
    @Override
    public Character convert(String text) {
      if (text.equals("space")) {
        return SPACES;
      }
      if (text.equals("tab") || text.equals("\\t")) {
        return '\t';
      }
      if (!text.matches("[^\"\r\n]") || text.length() != 1) {
        throw new TypeConversionException(
            "give one character other than a quote, 'tab' or 'space'");
      }
      return text.charAt(0);
    }
  }
}
