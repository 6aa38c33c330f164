package dev.latchkey.benchmarks.keylog;

import java.nio.charset.Charset;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** How to read a key log; a picocli mixin. What is not given is detected. */
public final class LogOptions {
  @Option(
      names = "--column",
      paramLabel = "NAME|N",
      description = "Read a CSV file, with the keys in this column (the first is 1).")
  @Nullable String column;

  @Option(
      names = "--delimiter",
      paramLabel = "CHARACTER",
      converter = DelimiterConverter.class,
      description = "What separates the columns (default: comma, semicolon, tab or |, detected).")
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

  static final class DelimiterConverter implements ITypeConverter<Character> {
    @Override
    public Character convert(String text) {
      if (text.equals("tab") || text.equals("\\t")) {
        return '\t';
      }
      if (!text.matches("[^\"\r\n]") || text.length() != 1) {
        throw new TypeConversionException("give one character other than a quote, or 'tab'");
      }
      return text.charAt(0);
    }
  }
}
