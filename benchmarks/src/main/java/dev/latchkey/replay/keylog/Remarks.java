package dev.latchkey.replay.keylog;

import dev.latchkey.benchmarks.report.Numbers;
import java.util.List;
import java.util.regex.Pattern;

/** Knows the lines that tools add to a log, comments and row counts, and counts those skipped. */
final class Remarks {
  private static final Pattern FOOTER =
      Pattern.compile(
          "\\(\\d+ rows?( affected)?\\)|\\d+ rows? (in set|selected)\\b.*|Time: [\\d.,]+ ms.*");

  /** A key may start with "#" too, so only a space or a directive's name makes a comment. */
  private static final Pattern COMMENT = Pattern.compile("(?s)#++(\\s.*|[A-Z][\\w-]*: .*)?|// .*");

  private long skipped;
  private String first = "";

  static boolean isRemark(String line) {
    if (line.isEmpty()) {
      return false;
    }
    char start = line.charAt(0);
    return (start == '#' || start == '/')
        ? COMMENT.matcher(line).matches()
        : (start == '(' || line.indexOf(' ') > 0) && FOOTER.matcher(line).matches();
  }

  /** Returns the lines that are neither blank nor remarks, trimmed. */
  static List<String> otherLines(String sample) {
    return sample
        .lines()
        .map(KeyLog::trimmed)
        .filter(line -> !line.isEmpty() && !isRemark(line))
        .toList();
  }

  /** Whether to skip a trimmed line. */
  boolean skips(String line) {
    boolean remark = isRemark(line);
    if (remark) {
      add(line);
    }
    return remark;
  }

  void add(String line) {
    if (skipped++ == 0) {
      first = line;
    }
  }

  void report(List<String> notes) {
    if (skipped > 0) {
      notes.add(
          "Skipped %s of remarks, such as %s; --format lines takes every line as a key."
              .formatted(Numbers.count(skipped, "line"), KeyLog.quoted(first)));
    }
  }
}
