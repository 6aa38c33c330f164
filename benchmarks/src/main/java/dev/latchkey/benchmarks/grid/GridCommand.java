package dev.latchkey.benchmarks.grid;

import dev.latchkey.benchmarks.Versions;
import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.paired.RatioTable;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Report;
import dev.latchkey.benchmarks.report.ReportOptions;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.speed.ThroughputOptions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code benchmarks/run grid}. */
@Command(
    name = "grid",
    description = {
      "Compares Latchkey with Caffeine by call, maximum and thread count (default: 1,2,32), and draws a heat map. It also times the slowest call of a large cache. It takes under eight minutes.",
      "The rows for --only are slowest-call, and cells such as get/1000/32. Each cell gets 3 iterations of 50ms in each fork."
    },
    abbreviateSynopsis = true,
    sortOptions = false,
    usageHelpAutoWidth = true)
public final class GridCommand implements Runnable {
  private static final List<Integer> SIZES = List.of(100, 1_000, 10_000, 1_000_000);
  private static final List<Integer> THREADS = List.of(1, 2, 32);

  private static final Duration WALK_BUDGET = Duration.ofSeconds(15);
  private static final Duration CELL_BUDGET = Duration.ofSeconds(4);

  /** Leaves a minute of the eight for the slowest call. */
  private static final Duration LONGEST_BUDGET = Duration.ofMinutes(7);

  @Option(
      names = "--calls",
      split = ",",
      paramLabel = "CALL",
      description = "Any of ${COMPLETION-CANDIDATES} (default: all).")
  List<Call> calls = List.of();

  @Option(
      names = "--sizes",
      split = ",",
      paramLabel = "N",
      description = "The caches' maximums, from 100 to 1000000 (default: 100,1000,10000,1000000).")
  List<Integer> sizes = List.of();

  @Option(
      names = "--caches",
      split = ",",
      paramLabel = "NAME",
      description = "Any of latchkey, caffeine and caffeine-inline (default: all).")
  List<Contender> caches = List.of();

  @Option(
      names = "--budget",
      paramLabel = "TIME",
      converter = JmhOptions.TimeConverter.class,
      description =
          "Time for the cells, such as 90s or 30m. Each gets one pair of forks in any case (default: 7m, and less for fewer cells).")
  @Nullable Duration budget;

  @Mixin JmhOptions options = new JmhOptions();
  @Mixin ReportOptions output = new ReportOptions();

  @SuppressWarnings("NullAway.Init") // Set by picocli.
  @Spec
  CommandSpec command;

  @Override
  public void run() {
    sizes.forEach(size -> ThroughputOptions.checkSize(size, "--sizes"));
    if (!Walks.CONTENDERS.containsAll(caches)) {
      throw new Refusal("--caches must be among latchkey, caffeine and caffeine-inline.");
    }
    List<Contender> contenders =
        caches.isEmpty() ? Walks.CONTENDERS : caches.stream().distinct().sorted().toList();
    boolean whole = calls.isEmpty() && sizes.isEmpty() && !options.fixesThreads();
    boolean slowest = options.selects(SlowestCall.SLOWEST_CALL.label(), whole);
    List<List<GridCell>> walks =
        Arrays.stream(Call.values())
            .filter(call -> calls.isEmpty() ? whole || call != Call.BUILD : calls.contains(call))
            .map(this::cells)
            .filter(cells -> !cells.isEmpty())
            .toList();
    if (walks.isEmpty() && !slowest) {
      throw new Refusal(
          "--only matches no row. The rows are slowest-call, and cells such as get/1000/32.");
    }

    Report report = output.open(command, "grid", "Latchkey against Caffeine");
    report.fact("Rivals", Versions.ofRivals());
    if (!walks.isEmpty()) {
      measure(walks, contenders, report);
    }
    if (slowest) {
      report.add(SlowestCall.SLOWEST_CALL.measure(options.runner(report), contenders));
    }
    report.finish();
  }

  private List<GridCell> cells(Call call) {
    List<GridCell> cells = new ArrayList<>();
    for (int size : sizes.isEmpty() ? SIZES : sizes) {
      for (int threads : options.threadsOr(THREADS)) {
        cells.add(call == Call.BUILD ? GridCell.BUILD : new GridCell(call, size, threads));
      }
    }
    return cells.stream()
        .distinct()
        .filter(cell -> options.selects(cell.name(), /* inShortForm= */ true))
        .toList();
  }

  private void measure(List<List<GridCell>> walks, List<Contender> contenders, Report report) {
    var forks = new GridForks(options, report);
    report.status("The grid...");
    Walks measured = forks.measure(walks, contenders, budget(walks), report);
    RatioTable table = measured.table();
    List<Block> blocks = table.blocks();
    blocks.addAll(forks.notes());
    report.add(new Section("Every cell", RatioTable.SPEEDS, blocks));
    List<List<GridCell>> drawn =
        walks.stream().filter(walk -> !walk.contains(GridCell.BUILD)).toList();
    if (measured.compares() && !drawn.isEmpty()) {
      report.addFirst(HeatMap.of(measured, drawn));
    }
  }

  private Duration budget(List<List<GridCell>> walks) {
    if (budget != null) {
      return budget;
    }
    Duration wanted =
        walks.stream()
            .map(walk -> WALK_BUDGET.plus(CELL_BUDGET.multipliedBy(walk.size())))
            .reduce(Duration.ZERO, Duration::plus);
    return options.fixesForks() ? Duration.ZERO : Collections.min(List.of(wanted, LONGEST_BUDGET));
  }
}
