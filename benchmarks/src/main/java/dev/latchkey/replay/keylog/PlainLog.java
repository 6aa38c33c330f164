package dev.latchkey.replay.keylog;

import java.io.IOException;
import java.util.List;
import java.util.regex.Pattern;

/** Reads a log with one key a line. */
final class PlainLog {
  /** A date, a time of day or an epoch time, and then more. */
  private static final Pattern STAMPED =
      Pattern.compile(
          "\\[?(\\d{4}[-/]\\d\\d[-/]\\d\\d[T ]|[A-Z][a-z]{2} +\\d+ )?\\d\\d:\\d\\d:\\d\\d[^\\s,;|]*[\\s,;|].+|1\\d{9}(\\d{3}|\\.\\d+)?\\s.+");

  private PlainLog() {}

  static String read(
      LineReader lines, String sample, LogOptions options, Requests requests, List<String> notes)
      throws IOException {
    if (options.namesColumns()) {
      throw new BadLogException(
          "--format lines has no columns, so it takes no --column, --weight-column or --where.");
    }
    boolean literal = options.format == Format.LINES;
    List<String> all = sample.lines().map(KeyLog::trimmed).filter(line -> !line.isEmpty()).toList();
    int banner = literal ? 0 : bannerLength(all);
    List<String> first =
        all.stream().skip(banner).filter(line -> literal || !Remarks.isRemark(line)).toList();
    if (!literal) {
      checkForColumns(first, notes);
    }
    boolean skip = Boolean.TRUE.equals(options.header);
    if (options.header == null
        && !first.isEmpty()
        && Headers.isHeading(first.get(0), first.subList(1, first.size()))) {
      skip = true;
      notes.add(KeyLog.skippedHeader(first.get(0)));
    }
    var remarks = new Remarks();
    for (String line = lines.next(); line != null; line = lines.next()) {
      if (banner > 0) {
        banner--;
        remarks.add(line);
        // A header may be written as a comment.
        skip &= options.header == null;
      } else if (literal || !remarks.skips(line)) {
        if (!skip) {
          requests.add(line, 1);
        }
        skip = false;
      }
    }
    remarks.report(notes);
    return "the whole line";
  }

  /** Counts the lines at the top that start with "#", unless keys further down do so too. */
  private static int bannerLength(List<String> lines) {
    int length = (int) lines.stream().takeWhile(line -> line.startsWith("#")).count();
    return length < lines.size()
            && lines.stream()
                .skip(length)
                .allMatch(line -> !line.startsWith("#") || Remarks.isRemark(line))
        ? length
        : 0;
  }

  private static void checkForColumns(List<String> lines, List<String> notes)
      throws BadLogException {
    if (Format.areMostly(lines, STAMPED.asMatchPredicate())) {
      String line = lines.stream().filter(STAMPED.asMatchPredicate()).findFirst().orElseThrow();
      throw new BadLogException(
          "its lines start with a time, as in %s, so a whole line is hardly a key. Choose a column with %s--column N, or take whole lines with --format lines."
              .formatted(KeyLog.quoted(line), CsvRows.splits(lines) ? "" : "--delimiter space "));
    }
    if (lines.size() > 1 && CsvRows.splits(lines)) {
      notes.add("If the lines have columns, choose one with --column.");
    } else if (lines.size() > 1 && lines.stream().allMatch(line -> line.contains(" "))) {
      notes.add("If the lines have columns, choose one with --delimiter space --column N.");
    }
  }
}
