package dev.latchkey.benchmarks.grid;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.paired.RatioTable;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Report;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Summary;
import java.time.Duration;
import java.util.List;

/**
 * The throughput rows of the default run: six cells that span the grid. They share their forks,
 * which leaves time for many pairs. All have the same settings, since a second kind of cache in a
 * JVM would slow Caffeine's generated classes.
 */
public final class Overview {
  /** With this the default run takes about four minutes in all. */
  public static final Duration BUDGET = Duration.ofMinutes(3);

  private static final List<GridCell> CELLS =
      List.of(
          new GridCell(Call.HIT, 10_000, 2),
          new GridCell(Call.GET, 1_000, 32),
          new GridCell(Call.GET, 1_000_000, 2),
          new GridCell(Call.GET_PUT, 100, 1),
          new GridCell(Call.GET_ALL, 10_000, 2),
          new GridCell(Call.PUT, 10_000, 32));

  private Overview() {}

  /** Returns those of the caches that can run these rows. */
  public static List<Contender> able(List<Contender> caches) {
    return caches.stream().filter(Walks.CONTENDERS::contains).toList();
  }

  /** Measures the rows, and adds their section to the report and their results to the summary. */
  public static void measure(
      JmhOptions options, List<Contender> caches, Duration budget, Report report, Summary summary) {
    var forks = new GridForks(options, report);
    report.status("Throughput...");
    Walks walks = forks.measure(List.of(CELLS), able(caches), budget, report);
    RatioTable table = walks.table();
    table.judge(summary, "");
    List<Block> blocks = table.blocks();
    if (walks.compares()) {
      String mean =
          "The geometric mean of the six rows from the grid is %s Caffeine's speed."
              .formatted(walks.geometricMean(List.of(CELLS)).text());
      summary.headline(mean);
      blocks.add(1, new Note(mean));
      blocks.add(RatioTable.pairsTable(table.pairs()));
    }
    blocks.addAll(forks.notes());
    report.add(new Section("Six rows from the grid", RatioTable.SPEEDS, blocks));
  }
}
