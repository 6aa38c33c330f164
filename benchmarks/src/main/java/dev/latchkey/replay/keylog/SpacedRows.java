package dev.latchkey.replay.keylog;

import dev.latchkey.benchmarks.caches.Row;
import java.io.BufferedReader;
import java.io.IOException;
import java.util.List;
import java.util.regex.Pattern;

/** Rows whose fields are separated by runs of white space. A field in quotes may hold spaces. */
record SpacedRows(boolean hasHeader) implements Rows {
  /** How a log in the W3C's extended format, such as IIS writes, names its columns. */
  private static final String FIELDS = "#Fields:";

  private static final Pattern FIELD =
      Pattern.compile("\"((?:[^\"\\\\]++|\\\\.|\"\")*+)\"(?!\\H)|\\H++");

  static boolean namesFields(String sample) {
    return sample
        .lines()
        .takeWhile(line -> line.startsWith("#"))
        .anyMatch(line -> line.startsWith(FIELDS));
  }

  @Override
  public void read(BufferedReader text, Remarks remarks, Visitor visitor) throws IOException {
    var lines = new LineReader(text);
    for (String line = lines.next(); line != null; line = lines.next()) {
      if (line.startsWith(FIELDS)) {
        line = line.substring(FIELDS.length());
      } else if (remarks.skips(line)) {
        continue;
      }
      List<String> fields =
          FIELD
              .matcher(line)
              .results()
              .map(field -> field.group(field.group(1) == null ? 0 : 1))
              .toList();
      visitor.visit(new Row(lines.number(), fields));
    }
  }

  @Override
  public String separator() {
    return "spaces";
  }

  @Override
  public boolean mayBeRagged() {
    return true;
  }
}
