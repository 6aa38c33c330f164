package dev.latchkey.replay.keylog;

import dev.latchkey.benchmarks.caches.Row;
import java.io.BufferedReader;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/**
 * The rows of a table as psql, mysql, sqlite3 or PowerShell prints it: a header, a rule, and rows.
 * Bars separate the fields, or else the gaps in the rule show where the columns are.
 */
final class RuledRows implements Rows {
  private static final Pattern RULE = Pattern.compile("(?=.*[-=─═]{3})[-=+|: \\u2500-\\u257F]++");
  private static final Pattern BAR = Pattern.compile("[|│]");
  private static final Pattern COLUMN_START = Pattern.compile("(?<= )[^ ]");

  /** The header and the rule are among these first lines, after a border or a title. */
  private static final int TOP_LINES = 4;

  private final String header;
  private final List<Integer> starts;

  RuledRows(String sample) throws BadLogException {
    List<String> top = top(sample);
    int rule = ruleIndex(top);
    if (rule < 0) {
      throw new BadLogException("it has no header with a rule under it, as --format table needs.");
    }
    header = top.get(rule - 1);
    String dashes = top.get(rule);
    int indent = dashes.length() - dashes.stripLeading().length();
    starts =
        COLUMN_START
            .matcher(dashes)
            .results()
            .map(start -> start.start())
            .filter(start -> start > indent)
            .toList();
  }

  static boolean startsLike(String sample) {
    return ruleIndex(top(sample)) >= 0;
  }

  private static List<String> top(String sample) {
    return sample
        .lines()
        .filter(line -> !line.isBlank() && !Remarks.isRemark(line.strip()))
        .limit(TOP_LINES)
        .toList();
  }

  private static int ruleIndex(List<String> top) {
    return IntStream.range(1, top.size())
        .filter(i -> isRule(top.get(i)) && !isRule(top.get(i - 1)))
        .findFirst()
        .orElse(-1);
  }

  private static boolean isRule(String line) {
    return RULE.matcher(line).matches();
  }

  @Override
  public void read(BufferedReader text, Remarks remarks, Visitor visitor) throws IOException {
    var lines = new LineReader(text);
    boolean started = false;
    for (String line = lines.nextUntrimmed(); line != null; line = lines.nextUntrimmed()) {
      started |= line.equals(header);
      if (!started) {
        if (!isRule(line)) {
          remarks.add(line);
        }
      } else if (!isRule(line) && !remarks.skips(line.stripTrailing())) {
        visitor.visit(new Row(lines.number(), split(line).stream().map(KeyLog::trimmed).toList()));
      }
    }
  }

  private List<String> split(String line) {
    if (BAR.matcher(header).find()) {
      List<String> fields = List.of(BAR.split(line, -1));
      boolean bordered = BAR.matcher(header.strip()).lookingAt() && fields.size() > 2;
      return bordered ? fields.subList(1, fields.size() - 1) : fields;
    }
    List<String> fields = new ArrayList<>();
    int from = 0;
    for (int start : starts) {
      int to = Math.max(from, Math.min(start, line.length()));
      // A value that is aligned right may begin before its column's rule does.
      while (to > from && to < line.length() && line.charAt(to - 1) != ' ') {
        to--;
      }
      fields.add(line.substring(from, to));
      from = to;
    }
    fields.add(line.substring(from));
    return fields;
  }

  @Override
  public String separator() {
    return "'|'";
  }

  @Override
  public boolean hasHeader() {
    return true;
  }
}
