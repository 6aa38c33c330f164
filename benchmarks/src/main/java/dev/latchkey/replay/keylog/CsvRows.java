package dev.latchkey.replay.keylog;

import de.siegmar.fastcsv.reader.CsvParseException;
import de.siegmar.fastcsv.reader.CsvReader;
import de.siegmar.fastcsv.reader.CsvRecord;
import dev.latchkey.benchmarks.caches.Row;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.Reader;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.commons.io.input.SequenceReader;

/** The rows of a CSV file. */
record CsvRows(char delimiter) implements Rows {
  private static final String DELIMITERS = ",;\t|";
  private static final Pattern EXCEL_HINT = Pattern.compile("sep=([^\"\r\n])[\r\n]");

  // The parser lets an open quote swallow the rest of the file. This last line, which LogText
  // never lets through, shows when it has.
  private static final String END = "\0";

  /** Whether every line has the same one of the usual delimiters, other than in a time. */
  static boolean splits(List<String> lines) {
    List<String> bare =
        lines.stream().map(line -> line.replaceFirst("(:\\d\\d),\\d{3} ", "$1 ")).toList();
    return DELIMITERS
        .chars()
        .anyMatch(delimiter -> bare.stream().allMatch(line -> line.indexOf(delimiter) >= 0));
  }

  /** Picks the delimiter that splits the most rows into the same number of fields. */
  static CsvRows detect(String sample) {
    Matcher hint = EXCEL_HINT.matcher(sample);
    if (hint.lookingAt()) {
      return new CsvRows(hint.group(1).charAt(0));
    }
    var best = new CsvRows(',');
    double bestScore = 0;
    for (int i = 0; i < DELIMITERS.length(); i++) {
      var candidate = new CsvRows(DELIMITERS.charAt(i));
      List<Row> rows = candidate.sample(sample);
      int usual = Rows.usualWidth(rows);
      double share =
          (double) rows.stream().filter(row -> row.fields().size() == usual).count()
              / Math.max(1, rows.size());
      // The width only breaks a tie.
      double score = share + usual * 1e-6;
      if (usual > 1 && score > bestScore) {
        best = candidate;
        bestScore = score;
      }
    }
    return best;
  }

  @Override
  public void read(BufferedReader text, Remarks remarks, Visitor visitor) throws IOException {
    try (CsvReader<CsvRecord> records =
        parser(new SequenceReader(text, new StringReader("\n" + END)))) {
      int width = 0;
      for (CsvRecord record : records) {
        var row =
            new Row(
                record.getStartingLineNumber(),
                record.getFields().stream().map(KeyLog::trimmed).toList());
        String first = row.fields().get(0);
        if (first.equals(END)) {
          return;
        }
        if (record.getField(record.getFieldCount() - 1).endsWith(END)) {
          throw new BadLogException("line " + row.line() + " opens a quote that is never closed.");
        }
        // A row as wide as the one before it is data, even if its first field starts with "#".
        boolean mayBeRemark = row.isBlankFrom(1) || (width > 0 && row.fields().size() != width);
        if (!row.isBlankFrom(0) && !isExcelHint(row) && !(mayBeRemark && remarks.skips(first))) {
          width = row.fields().size();
          visitor.visit(row);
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
  }

  @Override
  public String separator() {
    return delimiter == '\t' ? "'tab'" : "'" + delimiter + "'";
  }

  private boolean isExcelHint(Row row) {
    return row.line() == 1 && row.isBlankFrom(1) && row.fields().get(0).matches("sep=.?");
  }

  private CsvReader<CsvRecord> parser(Reader text) {
    return CsvReader.builder()
        .fieldSeparator(delimiter)
        .allowExtraFields(true)
        .allowMissingFields(true)
        .trimWhitespacesAroundQuotes(true)
        .maxBufferSize(2 * LogText.LONGEST_LINE)
        .ofCsvRecord(text);
  }
}
