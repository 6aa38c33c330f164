package dev.latchkey.benchmarks.replay;

import dev.latchkey.benchmarks.cli.Progress;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Chart;
import dev.latchkey.benchmarks.report.Lines;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.Collection;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.ToDoubleFunction;

/** Replays traces, and collects the hit ratios for a report. It keeps no trace. */
final class HitRatios {
  /** Caffeine's admission is partly random, so a smaller lead, in points, is not marked. */
  private static final double NOISE = 0.25;

  private record Row(String trace, int size, Map<Policy, Double> ratios) {}

  private final List<Policy> policies;
  private final Progress progress;
  private final List<Row> rows = new ArrayList<>();
  private final List<Lines> panels = new ArrayList<>();

  HitRatios(Collection<Policy> policies, Progress progress) {
    this.policies = policies.stream().distinct().sorted().toList();
    this.progress = progress;
  }

  /** Replays a trace at ascending sizes, each one step of the progress. */
  void replay(Trace trace, List<Integer> sizes) {
    List<Row> added = new ArrayList<>();
    for (int size : sizes) {
      Map<Policy, Double> ratios = new EnumMap<>(Policy.class);
      policies.forEach(policy -> ratios.put(policy, policy.hitRatio(trace, size)));
      added.add(new Row(trace.name(), size, ratios));
      progress.step(trace.name() + " at size " + Numbers.whole(size));
    }
    rows.addAll(added);
    panels.add(
        new Lines(
            trace.name(), sizes, policies.stream().map(policy -> series(policy, added)).toList()));
  }

  Section section(String title, String chartName, List<String> notes) {
    List<String> header = new ArrayList<>(List.of("Trace", "Size"));
    policies.forEach(policy -> header.add(policy.label));
    if (comparesWithCaffeine()) {
      header.add("Latchkey − Caffeine");
    }
    List<List<Cell>> cells = new ArrayList<>();
    for (Row row : rows) {
      cells.add(cells(row.trace, Numbers.whole(row.size), policy -> ratio(row, policy)));
    }
    if (panels.size() > 1) {
      cells.add(
          cells(
              "mean",
              "",
              policy ->
                  rows.stream().mapToDouble(row -> ratio(row, policy)).average().orElseThrow()));
    }
    List<Block> blocks = new ArrayList<>();
    blocks.add(new Chart(chartName, "Hit ratio in percent, by cache size in entries", panels));
    blocks.add(new Table(header, 1, cells));
    notes.forEach(note -> blocks.add(new Note(note)));
    return new Section(
        title,
        "Hits in percent of all requests, on one thread from a cold start; higher is better."
            + (policies.contains(Policy.OPTIMUM)
                ? " The optimum knows the future, so no cache can beat it."
                : ""),
        blocks);
  }

  private List<Cell> cells(String trace, String size, ToDoubleFunction<Policy> ratio) {
    List<Cell> cells = new ArrayList<>(List.of(Cell.of(trace), Cell.of(size)));
    policies.forEach(policy -> cells.add(Cell.of(Numbers.fixed(ratio.applyAsDouble(policy), 2))));
    if (comparesWithCaffeine()) {
      double lead = ratio.applyAsDouble(Policy.LATCHKEY) - ratio.applyAsDouble(Policy.CAFFEINE);
      cells.add(Cell.judged(String.format(Locale.ROOT, "%+.2f", lead), lead, NOISE));
    }
    return cells;
  }

  private boolean comparesWithCaffeine() {
    return policies.contains(Policy.LATCHKEY) && policies.contains(Policy.CAFFEINE);
  }

  private static Lines.Series series(Policy policy, List<Row> rows) {
    return new Lines.Series(
        policy.label, rows.stream().map(row -> ratio(row, policy)).toList(), policy.colour);
  }

  private static double ratio(Row row, Policy policy) {
    return row.ratios.getOrDefault(policy, Double.NaN);
  }
}
