package dev.latchkey.replay.keylog;

import static java.util.stream.Collectors.joining;

import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.replay.keylog.Rows.Row;
import java.io.BufferedReader;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/**
 * Reads columns of a table. The first rows settle the layout: the number of columns, where the
 * table starts and whether it has a header. A later row with more fields is an error, since an
 * unquoted delimiter in it may have shifted the key.
 */
final class TableLog {
  private static final Pattern NUMBER = Pattern.compile("-?\\d{1,9}");

  private final Rows source;
  private final LogOptions options;
  private final List<String> notes;
  private final int width;
  private final List<String> topFields;
  private final long firstKeyLine;
  private final List<String> header;

  /** How many fields a row needs, to have every column that is used. */
  private int neededWidth;

  private long repeatedHeaders;
  private long raggedRows;

  TableLog(Rows source, String sample, LogOptions options, List<String> notes)
      throws BadLogException {
    this.source = source;
    this.options = options;
    this.notes = notes;
    List<Row> rows = source.sample(sample);
    if (rows.isEmpty()) {
      throw new BadLogException(
          sample.isBlank()
              ? "it holds no keys."
              : "it has no complete CSV row at its start, so no keys.");
    }
    width = source.hasHeader() ? rows.get(0).fields().size() : Rows.usualWidth(rows);
    Optional<String> name =
        options.columns().filter(NUMBER.asMatchPredicate().negate()).findFirst();
    int top =
        source.hasHeader()
            ? 0
            : name.isPresent() ? rowNaming(rows, name.get()) : firstFullRow(rows);
    topFields = rows.get(top).fields();
    int headerRows =
        source.hasHeader() || name.isPresent() ? 1 : headerRows(rows.subList(top, rows.size()));
    if (headerRows == 0) {
      header = List.of();
      firstKeyLine = rows.get(top).line();
    } else {
      Row names = rows.get(top + headerRows - 1);
      header = names.fields();
      firstKeyLine = names.line() + 1;
      checkHeaderWidth(names, rows);
    }
    if (top > 0) {
      Row above = rows.get(top - 1);
      if (headerRows == 0 && Headers.isUsual(above.fields().get(0))) {
        checkHeaderWidth(above, rows);
      }
      notes.add(
          "Skipped what stands above line " + rows.get(top).line() + ", where the table starts.");
    }
  }

  /** Reads the requests, and returns what it took as the key. */
  String read(BufferedReader text, Requests requests) throws IOException {
    if (options.column == null && !topFields.stream().skip(1).allMatch(String::isEmpty)) {
      throw new BadLogException("choose the keys' column with --column. " + listed(topFields));
    }
    String choice = Objects.requireNonNullElse(options.column, "1");
    int column = position(choice, "--column");
    var selector = new Selector<>(field(choice, "--column"), this::field, options, requests);
    var remarks = new Remarks();
    source.read(
        text,
        remarks,
        row -> {
          if (row.line() < firstKeyLine) {
            return;
          }
          if (row.fields().equals(header)) {
            repeatedHeaders++;
          } else {
            checkWidth(row);
            selector.accept(row, row.line());
          }
        });
    selector.finish(notes);
    remarks.report(notes);
    if (repeatedHeaders > 0) {
      notes.add("Rows skipped because they repeat the header: " + repeatedHeaders + ".");
    }
    if (raggedRows > 0) {
      notes.add(
          "Rows with more or fewer than "
              + width
              + " fields: "
              + raggedRows
              + ". A space inside a field shifts the columns after it.");
    }
    return "column "
        + (column + 1)
        + (column < header.size() ? " (" + KeyLog.quoted(header.get(column)) + ")" : "");
  }

  private void checkWidth(Row row) throws BadLogException {
    int count = row.fields().size();
    boolean ragged = source.mayBeRagged() && count != width;
    // Empty fields at the end of a row come and go as spreadsheets please.
    boolean wrong = ragged ? !header.isEmpty() : count > width && !row.isBlankFrom(width);
    if (wrong || count < neededWidth) {
      throw new BadLogException(
          "line %s has %s separated by %s, where the other rows have %s. Correct the line, or name the right --delimiter."
              .formatted(row.line(), Numbers.count(count, "field"), source.separator(), width));
    }
    raggedRows += ragged ? 1 : 0;
  }

  /** Under a header that is too short, either the keys hold the delimiter or a name is missing. */
  private void checkHeaderWidth(Row names, List<Row> rows) throws BadLogException {
    int count = names.fields().size();
    for (Row row : rows) {
      if (row.line() > names.line() && count < width && !row.isBlankFrom(count)) {
        throw new BadLogException(
            "the rows are wider than the header: line %s has %s separated by %s, and line %s has %s. %s"
                .formatted(
                    names.line(),
                    Numbers.count(count, "field"),
                    source.separator(),
                    row.line(),
                    row.fields().size(),
                    count == 1
                        ? "If each whole line is a key, give --format lines --header and no --column; otherwise name every column in the header."
                        : "Quote the fields that hold the delimiter, or name every column in the header."));
      }
    }
  }

  private Function<Row, String> field(String choice, String option) throws BadLogException {
    int position = position(choice, option);
    neededWidth = Math.max(neededWidth, position + 1);
    return row -> row.fields().get(position);
  }

  private int position(String choice, String option) throws BadLogException {
    if (NUMBER.matcher(choice).matches()) {
      int number = Integer.parseInt(choice);
      if (number < 1 || number > topFields.size()) {
        throw noColumn(choice, topFields);
      }
      return number - 1;
    }
    List<Integer> matches = positions(topFields, choice);
    if (matches.isEmpty()) {
      throw noColumn(KeyLog.quoted(choice), topFields);
    }
    if (matches.size() > 1) {
      throw new BadLogException(
          "several columns are called %s; give %s a number. %s"
              .formatted(KeyLog.quoted(choice), option, listed(topFields)));
    }
    return matches.get(0);
  }

  private static BadLogException noColumn(String choice, List<String> fields) {
    return new BadLogException(
        "there is no column "
            + choice
            + ". "
            + listed(fields)
            + (fields.size() == 1 && fields.get(0).contains(" ")
                ? " If spaces separate the columns, add --delimiter space."
                : ""));
  }

  /** Counts the rows of the header: none, one, or two where a row above groups the columns. */
  private int headerRows(List<Row> table) {
    if (options.header != null) {
      return options.header ? 1 : 0;
    }
    boolean grouped =
        table.size() > 2
            && table.get(1).fields().stream().allMatch(Headers::isWords)
            && startsWithHeading(table.subList(1, table.size()));
    int count = grouped ? 2 : startsWithHeading(table) ? 1 : 0;
    if (count > 0) {
      notes.add(KeyLog.skippedHeader(String.join(", ", table.get(count - 1).fields())));
    }
    return count;
  }

  private static boolean startsWithHeading(List<Row> table) {
    List<String> top = table.get(0).fields();
    int headings = 0;
    for (int i = 0; i < top.size(); i++) {
      int position = i;
      List<String> below =
          table.stream()
              .skip(1)
              .map(Row::fields)
              .filter(fields -> fields.size() > position)
              // Concatenated logs repeat their header.
              .filter(fields -> top.size() == 1 || !fields.equals(top))
              .map(fields -> fields.get(position))
              .filter(field -> !field.isEmpty())
              .toList();
      if (!top.get(i).isEmpty() && Headers.isHeading(top.get(i), below)) {
        if (Headers.isUsual(top.get(i))) {
          return true;
        }
        headings++;
      }
    }
    // One odd cell, such as "n/a" above numbers, does not make a header of a row of numbers.
    return headings > 0 && headings >= top.stream().filter(NUMBER.asMatchPredicate()).count();
  }

  private static int rowNaming(List<Row> rows, String name) throws BadLogException {
    int full = firstFullRow(rows);
    // A spreadsheet pads a title to the table's width, so the header may come later still.
    for (int i = 0; i < Math.min(rows.size(), full + 10); i++) {
      if (!positions(rows.get(i).fields(), name).isEmpty()) {
        return i;
      }
    }
    throw noColumn(KeyLog.quoted(name), rows.get(full).fields());
  }

  /** Finds the top of the table, below any title: a line with one field filled, or a comment. */
  private static int firstFullRow(List<Row> rows) {
    boolean titlesShow = rows.stream().filter(row -> row.isBlankFrom(1)).count() * 2 < rows.size();
    int width = Rows.usualWidth(rows);
    return IntStream.range(0, rows.size())
        .filter(i -> !titlesShow || !rows.get(i).isBlankFrom(1))
        .filter(
            i ->
                rows.get(i).fields().size() == width
                    || !Remarks.isRemark(rows.get(i).fields().get(0)))
        .findFirst()
        .orElse(0);
  }

  private static List<Integer> positions(List<String> fields, String name) {
    List<Integer> all = IntStream.range(0, fields.size()).boxed().toList();
    List<Integer> exact = all.stream().filter(i -> fields.get(i).equals(name)).toList();
    return exact.isEmpty()
        ? all.stream().filter(i -> fields.get(i).equalsIgnoreCase(name)).toList()
        : exact;
  }

  private static String listed(List<String> fields) {
    return IntStream.range(0, Math.min(fields.size(), 30))
        .mapToObj(i -> (i + 1) + " " + KeyLog.quoted(fields.get(i)))
        .collect(joining(", ", "The columns are: ", "."));
  }
}
