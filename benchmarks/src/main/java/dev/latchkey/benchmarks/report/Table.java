package dev.latchkey.benchmarks.report;

import java.util.List;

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
}
