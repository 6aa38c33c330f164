package dev.latchkey.benchmarks.keylog;

import static java.util.stream.Collectors.counting;
import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.joining;

import com.google.common.base.CharMatcher;
import de.siegmar.fastcsv.reader.CsvParseException;
import de.siegmar.fastcsv.reader.CsvReader;
import de.siegmar.fastcsv.reader.CsvRecord;
import dev.latchkey.benchmarks.report.Numbers;
import java.io.IOException;
import java.io.Reader;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.apache.commons.io.input.SequenceReader;

/**
 * Reads one column of a CSV file. The first lines settle the layout: the delimiter, the number of
 * columns, where the table starts and whether it has a header. A later row with more fields is an
 * error, since an unquoted delimiter in it may have shifted the key.
 */
final class CsvLog {
  private static final String DELIMITERS = ",;\t|";
  private static final Pattern EXCEL_HINT = Pattern.compile("sep=([^\"\r\n])[\r\n]");

  // The parser lets an open quote swallow the rest of the file. This last line, which LogText
  // never lets through, shows when it has.
  private static final String END = "\0";

  private final List<String> notes;
  private final char delimiter;
  private final int column;
  private final int width;
  private final long firstKeyLine;
  private final List<String> header;

  CsvLog(String sample, LogOptions options, List<String> notes) throws BadLogException {
    this.notes = notes;
    delimiter = options.delimiter != null ? options.delimiter : detectDelimiter(sample);
    List<CsvRecord> rows = sampleRows(sample, delimiter);
    if (rows.isEmpty()) {
      throw new BadLogException("it has no complete CSV row at its start, so no keys.");
    }
    width = usualWidth(rows);
    boolean named = options.column != null && !options.column.matches("-?\\d{1,9}");
    int top = named ? rowNaming(rows, String.valueOf(options.column)) : firstFullRow(rows);
    List<String> topFields = fields(rows.get(top));
    column = chooseColumn(options, named, topFields);
    long topLine = rows.get(top).getStartingLineNumber();
    if (top > 0) {
      notes.add("Skipped what stands above line " + topLine + ", where the table starts.");
    }
    int headerRows = named ? 1 : headerRows(options, rows.subList(top, rows.size()));
    if (headerRows == 0) {
      header = List.of();
      firstKeyLine = topLine;
    } else {
      CsvRecord names = rows.get(top + headerRows - 1);
      header = fields(names);
      firstKeyLine = names.getStartingLineNumber() + 1;
    }
  }

  static boolean hasDelimiter(String line) {
    return CharMatcher.anyOf(DELIMITERS).matchesAnyOf(line);
  }

  void read(Reader text, Consumer<String> keys) throws IOException {
    long withoutKey = 0;
    long headers = 0;
    try (CsvReader<CsvRecord> rows =
        parser(new SequenceReader(text, new StringReader("\n" + END)), delimiter)) {
      for (CsvRecord row : rows) {
        String last = row.getField(row.getFieldCount() - 1);
        if (last.equals(END) && row.getFieldCount() == 1) {
          break;
        }
        if (last.endsWith(END)) {
          throw new BadLogException(
              "line " + row.getStartingLineNumber() + " opens a quote that is never closed.");
        }
        if (row.getStartingLineNumber() < firstKeyLine || isBlank(row)) {
          continue;
        }
        String key = key(row);
        if (key.isEmpty()) {
          withoutKey++;
        } else if (column < header.size()
            && key.equals(header.get(column))
            && fields(row).equals(header)) {
          headers++;
        } else {
          keys.accept(key);
        }
      }
    } catch (UncheckedIOException failure) {
      throw failure.getCause();
    } catch (CsvParseException failure) {
      Throwable cause = failure.getCause() != null ? failure.getCause() : failure;
      throw new BadLogException(
          "it is not valid CSV; look for a quote that is not closed. "
              + failure.getMessage()
              + ": "
              + cause.getMessage(),
          failure);
    }
    if (withoutKey > 0) {
      notes.add("Rows skipped because their key is empty: " + withoutKey + ".");
    }
    if (headers > 0) {
      notes.add("Rows skipped because they repeat the header: " + headers + ".");
    }
  }

  private String key(CsvRecord row) throws BadLogException {
    int count = row.getFieldCount();
    // Empty fields at the end of a row come and go as spreadsheets please.
    if (count <= column || (count > width && !isBlankFrom(row, width))) {
      throw new BadLogException(
          "line %s has %s separated by '%s', where the other rows have %s. Correct the line, or name the right --delimiter."
              .formatted(
                  row.getStartingLineNumber(),
                  Numbers.count(count, "field"),
                  delimiter == '\t' ? "tab" : delimiter,
                  width));
    }
    return KeyLog.trimmed(row.getField(column));
  }

  private int chooseColumn(LogOptions options, boolean named, List<String> top)
      throws BadLogException {
    String choice = options.column;
    if (choice == null) {
      if (top.stream().skip(1).allMatch(String::isEmpty)) {
        return 0;
      }
      throw new BadLogException("choose the keys' column with --column. " + listed(top));
    }
    if (named) {
      List<Integer> matches = positions(top, choice);
      if (matches.size() > 1) {
        throw new BadLogException(
            "several columns are called "
                + KeyLog.quoted(choice)
                + "; give --column a number. "
                + listed(top));
      }
      return matches.get(0);
    }
    int number = Integer.parseInt(choice);
    if (number < 1 || number > top.size()) {
      throw new BadLogException("there is no column " + number + ". " + listed(top));
    }
    return number - 1;
  }

  /** Counts the rows of the header: none, one, or two where a row above groups the columns. */
  private int headerRows(LogOptions options, List<CsvRecord> table) {
    if (options.header != null) {
      return options.header ? 1 : 0;
    }
    boolean grouped =
        table.size() > 2
            && fields(table.get(1)).stream().allMatch(Headers::isWords)
            && startsWithHeading(table.subList(1, table.size()));
    int count = grouped ? 2 : startsWithHeading(table) ? 1 : 0;
    if (count > 0) {
      notes.add(
          KeyLog.skippedHeader(
              String.join(String.valueOf(delimiter), fields(table.get(count - 1)))));
    }
    return count;
  }

  private static boolean startsWithHeading(List<CsvRecord> table) {
    List<String> top = fields(table.get(0));
    for (int i = 0; i < top.size(); i++) {
      int position = i;
      List<String> below =
          table.stream()
              .skip(1)
              .filter(row -> row.getFieldCount() > position)
              // Concatenated logs repeat their header.
              .filter(row -> top.size() == 1 || !fields(row).equals(top))
              .map(row -> KeyLog.trimmed(row.getField(position)))
              .filter(field -> !field.isEmpty())
              .toList();
      if (!top.get(i).isEmpty() && Headers.isHeading(top.get(i), below)) {
        return true;
      }
    }
    return false;
  }

  private int rowNaming(List<CsvRecord> rows, String name) throws BadLogException {
    int full = firstFullRow(rows);
    // A spreadsheet pads a title to the table's width, so the header may come later still.
    for (int i = 0; i < Math.min(rows.size(), full + 10); i++) {
      if (!positions(fields(rows.get(i)), name).isEmpty()) {
        return i;
      }
    }
    throw new BadLogException(
        "there is no column " + KeyLog.quoted(name) + ". " + listed(fields(rows.get(full))));
  }

  /** Finds the top of the table, below any title: a line with one field filled, or a short one. */
  private int firstFullRow(List<CsvRecord> rows) {
    boolean titlesShow = rows.stream().filter(row -> isBlankFrom(row, 1)).count() * 2 < rows.size();
    return IntStream.range(0, rows.size())
        .filter(i -> !titlesShow || !isBlankFrom(rows.get(i), 1))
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

  /** Picks the delimiter that splits the most rows into the same number of fields. */
  private static char detectDelimiter(String sample) {
    Matcher hint = EXCEL_HINT.matcher(sample);
    if (hint.lookingAt()) {
      return hint.group(1).charAt(0);
    }
    char best = ',';
    double bestScore = 0;
    for (int i = 0; i < DELIMITERS.length(); i++) {
      List<CsvRecord> rows = sampleRows(sample, DELIMITERS.charAt(i));
      int usual = usualWidth(rows);
      double share =
          (double) rows.stream().filter(row -> row.getFieldCount() == usual).count()
              / Math.max(1, rows.size());
      // The width only breaks a tie.
      double score = share + usual * 1e-6;
      if (usual > 1 && score > bestScore) {
        best = DELIMITERS.charAt(i);
        bestScore = score;
      }
    }
    return best;
  }

  private static int usualWidth(List<CsvRecord> rows) {
    return rows.stream()
        .collect(groupingBy(CsvRecord::getFieldCount, counting()))
        .entrySet()
        .stream()
        .max(Map.Entry.<Integer, Long>comparingByValue().thenComparing(Map.Entry.comparingByKey()))
        .map(Map.Entry::getKey)
        .orElse(0);
  }

  private static List<CsvRecord> sampleRows(String sample, char delimiter) {
    List<CsvRecord> rows = new ArrayList<>();
    boolean hinted = EXCEL_HINT.matcher(sample).lookingAt();
    try {
      for (CsvRecord row : parser(new StringReader(sample), delimiter)) {
        if (!isBlank(row) && !(hinted && row.getStartingLineNumber() == 1)) {
          rows.add(row);
        }
      }
      return rows;
    } catch (CsvParseException wrongDelimiterOrBadRow) {
      // If the delimiter is right, reading the file reports the row.
      return rows;
    }
  }

  private static CsvReader<CsvRecord> parser(Reader text, char delimiter) {
    return CsvReader.builder()
        .fieldSeparator(delimiter)
        .allowExtraFields(true)
        .allowMissingFields(true)
        .trimWhitespacesAroundQuotes(true)
        .maxBufferSize(2 * LogText.LONGEST_LINE)
        .ofCsvRecord(text);
  }

  private static List<String> fields(CsvRecord row) {
    return row.getFields().stream().map(KeyLog::trimmed).toList();
  }

  private static boolean isBlank(CsvRecord row) {
    return isBlankFrom(row, 0);
  }

  private static boolean isBlankFrom(CsvRecord row, int first) {
    for (int i = first; i < row.getFieldCount(); i++) {
      if (!KeyLog.trimmed(row.getField(i)).isEmpty()) {
        return false;
      }
    }
    return true;
  }
}
