package dev.latchkey.benchmarks.grid;

import dev.latchkey.benchmarks.jmh.Ratio;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Heat;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;

/** The grid's ratios at a glance: a row for each call, a column for each size and thread count. */
final class HeatMap {
  private record Column(int maximum, int threads) {
    String title() {
      String size =
          maximum % 1_000_000 == 0
              ? maximum / 1_000_000 + "M"
              : maximum % 1_000 == 0 ? maximum / 1_000 + "k" : String.valueOf(maximum);
      return size + "/" + threads;
    }
  }

  private HeatMap() {}

  /** Draws some of the walks, each of which has one call. */
  static Section of(Walks measured, List<List<GridCell>> walks) {
    List<GridCell> cells = walks.stream().flatMap(List::stream).toList();
    List<Column> columns =
        cells.stream()
            .map(cell -> new Column(cell.maximum(), cell.threads()))
            .distinct()
            .sorted(Comparator.comparing(Column::maximum).thenComparing(Column::threads))
            .toList();
    List<String> header = new ArrayList<>(List.of("Call"));
    columns.forEach(column -> header.add(column.title()));
    List<List<Cell>> rows = new ArrayList<>();
    for (List<GridCell> walk : walks) {
      Call call = walk.get(0).call();
      List<Cell> row = new ArrayList<>(List.of(Cell.of(call.toString())));
      for (Column column : columns) {
        var cell = new GridCell(call, column.maximum, column.threads);
        row.add(walk.contains(cell) ? coloured(measured.ratio(cell)) : Cell.NONE);
      }
      rows.add(row);
    }
    GridCell worst =
        Collections.min(cells, Comparator.comparing(cell -> measured.ratio(cell).value()));
    String result =
        "The geometric mean of %s is %s. The worst is %s, at %s."
            .formatted(
                Numbers.count(cells.size(), "cell"),
                measured.geometricMean(walks).text(),
                worst.name(),
                measured.ratio(worst).text());
    List<Block> blocks = new ArrayList<>(List.of(new Table(header, 1, rows), new Note(result)));
    if (measured.cells().contains(GridCell.BUILD)) {
      blocks.add(
          new Note(
              "Building a cache and loading eight keys, which is not in the mean: "
                  + measured.ratio(GridCell.BUILD).text()
                  + "."));
    }
    blocks.add(Heat.legend());
    return new Section(
        "The grid",
        "Latchkey's speed as a ratio to Caffeine's better set-up, by maximum/threads. A question mark means that the ratio is not known to differ from 1.",
        blocks);
  }

  private static Cell coloured(Ratio ratio) {
    boolean decided = ratio.judged(/* higherIsBetter= */ true).tone() != Cell.Tone.PLAIN;
    return Cell.heated(
        Numbers.fixed(ratio.value(), 2) + (decided ? "" : "?"), Heat.of(ratio.value()));
  }
}
