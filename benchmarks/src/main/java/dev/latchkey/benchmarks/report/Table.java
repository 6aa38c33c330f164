package dev.latchkey.benchmarks.report;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * A table of plain text.
 *
 * @param textColumns how many leading columns hold words and align left; the rest align right
 */
public record Table(List<String> header, int textColumns, List<List<Cell>> rows) implements Block {
  public Table {
    for (List<Cell> row : rows) {
      if (row.size() != header.size()) {
        throw new IllegalArgumentException("row " + row + " does not fit " + header);
      }
    }
  }

  /** Appends the columns of figures of a table that has the same rows. */
  public Table withFiguresOf(Table other) {
    List<List<Cell>> wider = new ArrayList<>();
    for (int i = 0; i < rows.size(); i++) {
      wider.add(other.figuresAfter(rows.get(i), other.rows.get(i)));
    }
    return new Table(other.figuresAfter(header, other.header), textColumns, wider);
  }

  private <T> List<T> figuresAfter(List<T> start, List<T> ownRow) {
    return Stream.concat(start.stream(), ownRow.stream().skip(textColumns)).toList();
  }
}
