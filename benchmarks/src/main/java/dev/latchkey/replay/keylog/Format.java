package dev.latchkey.replay.keylog;

import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** The kinds of log, and how each shows itself. */
enum Format {
  /** Every line that is not blank is a key, whatever it looks like. */
  LINES,
  CSV,
  /** A table as a database client prints it, with a rule under the header. */
  TABLE,
  JSON,
  ACCESS_LOG,
  REDIS_MONITOR;

  private static final Pattern TABLE_NAME =
      Pattern.compile("(?is).*\\.[ct]sv(\\.gz|\\.xz|\\.zst)?");

  /** Returns the format of a log that starts with these lines, unless they are plain keys. */
  static Optional<Format> detect(String name, String sample, LogOptions options) {
    if (options.format != null) {
      return Optional.of(options.format);
    }
    if (options.delimiter != null || TABLE_NAME.matcher(name).matches()) {
      return Optional.of(CSV);
    }
    List<String> lines = Remarks.otherLines(sample);
    if (JsonLog.startsLike(lines)) {
      return Optional.of(JSON);
    } else if (areMostly(lines, MonitorLog::isCommand)) {
      return Optional.of(REDIS_MONITOR);
    } else if (areMostly(lines, AccessLog::isRequest)) {
      return Optional.of(ACCESS_LOG);
    } else if (RuledRows.startsLike(sample)) {
      return Optional.of(TABLE);
    }
    return options.namesColumns() || SpacedRows.namesFields(sample)
        ? Optional.of(CSV)
        : Optional.empty();
  }

  static boolean areMostly(List<String> lines, Predicate<String> test) {
    return !lines.isEmpty() && lines.stream().filter(test).count() * 2 >= lines.size();
  }

  /** Returns the name for {@code --format}. */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
