package dev.latchkey.replay.keylog;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.StringReader;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Splits the text of a table into rows of trimmed fields. */
interface Rows {
  record Row(long line, List<String> fields) {
    boolean isBlankFrom(int first) {
      for (int i = first; i < fields.size(); i++) {
        if (!fields.get(i).isEmpty()) {
          return false;
        }
      }
      return true;
    }
  }

  @FunctionalInterface
  interface Visitor {
    void visit(Row row) throws BadLogException;
  }

  /** Passes on each row that is neither blank nor a remark. */
  void read(BufferedReader text, Remarks remarks, Visitor visitor) throws IOException;

  /** Names what separates the fields, for a message. */
  String separator();

  /** Whether the first row is certainly a header. */
  default boolean hasHeader() {
    return false;
  }

  /** Whether rows without a header may differ in width, as lines that end in free text do. */
  default boolean mayBeRagged() {
    return false;
  }

  /** Returns the rows of a log's first lines, up to any fault. Reading the log reports that. */
  default List<Row> sample(String text) {
    List<Row> rows = new ArrayList<>();
    try {
      read(new BufferedReader(new StringReader(text)), new Remarks(), rows::add);
      return rows;
    } catch (IOException wrongSeparatorOrBadRow) {
      return rows;
    }
  }

  static int usualWidth(List<Row> rows) {
    return rows.stream()
        .collect(Collectors.groupingBy(row -> row.fields.size(), Collectors.counting()))
        .entrySet()
        .stream()
        .max(Map.Entry.<Integer, Long>comparingByValue().thenComparing(Map.Entry.comparingByKey()))
        .map(Map.Entry::getKey)
        .orElse(0);
  }
}
