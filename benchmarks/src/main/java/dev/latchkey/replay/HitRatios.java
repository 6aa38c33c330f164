package dev.latchkey.replay;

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

  private record Row(String trace, long size, boolean weighted, Map<Policy, Hits> hits) {
    Hits of(Policy policy) {
      return hits.getOrDefault(policy, Hits.NONE);
    }
  }

  private final List<Policy> policies;
  private final Progress progress;
  private final List<Row> rows = new ArrayList<>();
  private final List<Lines> panels = new ArrayList<>();

  HitRatios(Collection<Policy> policies, Progress progress) {
    this.policies = policies.stream().distinct().sorted().toList();
    this.progress = progress;
  }

  /** Replays a trace at ascending sizes, each one step of the progress. */
  void replay(Trace trace, List<Long> sizes) {
    List<Row> added = new ArrayList<>();
    for (long size : sizes) {
      Map<Policy, Hits> hits = new EnumMap<>(Policy.class);
      policies.forEach(policy -> hits.put(policy, policy.replay(trace, size)));
      added.add(new Row(trace.name(), size, trace.isWeighted(), hits));
      progress.step(trace.name() + " at size " + Numbers.whole(size));
    }
    rows.addAll(added);
    panels.add(
        new Lines(
            trace.name(),
            sizes,
            able(added).stream().map(policy -> series(policy, added)).toList()));
  }

  Section section(String title, String chartName, List<String> notes) {
    List<Row> weighted = rows.stream().filter(Row::weighted).toList();
    List<Block> blocks = new ArrayList<>();
    blocks.add(
        new Chart(
            chartName,
            "Hit ratio in percent, by cache size" + (weighted.isEmpty() ? " in entries" : ""),
            panels));
    blocks.add(table(rows, Hits::ofLookups));
    if (!weighted.isEmpty()) {
      blocks.add(
          new Note(
              "Hits by bytes: the weight of the hits, in percent of the weight of all requests. These sizes are total weights."));
      blocks.add(table(weighted, Hits::ofWeight));
    }
    notes.forEach(note -> blocks.add(new Note(note)));
    return new Section(
        title,
        "Hits in percent of all requests, on one thread from a cold start; higher is better."
            + (able(rows).contains(Policy.OPTIMUM)
                ? " The optimum knows the future, so no cache can beat it."
                : ""),
        blocks);
  }

  private Table table(List<Row> shown, ToDoubleFunction<Hits> figure) {
    List<Policy> columns = able(shown);
    List<String> header = new ArrayList<>(List.of("Trace", "Size"));
    columns.forEach(policy -> header.add(policy.label));
    if (comparesWithCaffeine()) {
      header.add("Latchkey − Caffeine");
    }
    List<List<Cell>> cells = new ArrayList<>();
    for (Row row : shown) {
      cells.add(
          cells(
              row.trace,
              Numbers.whole(row.size),
              columns,
              policy -> figure.applyAsDouble(row.of(policy))));
    }
    if (shown.stream().map(Row::trace).distinct().count() > 1) {
      cells.add(
          cells(
              "mean",
              "",
              columns,
              policy ->
                  shown.stream()
                      .map(row -> row.of(policy))
                      .mapToDouble(figure)
                      .average()
                      .orElseThrow()));
    }
    return new Table(header, 1, cells);
  }

  private List<Cell> cells(
      String trace, String size, List<Policy> columns, ToDoubleFunction<Policy> ratio) {
    List<Cell> cells = new ArrayList<>(List.of(Cell.of(trace), Cell.of(size)));
    for (Policy policy : columns) {
      double percent = ratio.applyAsDouble(policy);
      cells.add(Double.isNaN(percent) ? Cell.NONE : Cell.of(Numbers.fixed(percent, 2)));
    }
    if (comparesWithCaffeine()) {
      double lead = ratio.applyAsDouble(Policy.LATCHKEY) - ratio.applyAsDouble(Policy.CAFFEINE);
      cells.add(Cell.judged(String.format(Locale.ROOT, "%+.2f", lead), lead, NOISE));
    }
    return cells;
  }

  /** Returns the policies that have a figure in any of these rows. */
  private List<Policy> able(List<Row> some) {
    return policies.stream()
        .filter(policy -> some.stream().anyMatch(row -> !row.of(policy).equals(Hits.NONE)))
        .toList();
  }

  private boolean comparesWithCaffeine() {
    return policies.contains(Policy.LATCHKEY) && policies.contains(Policy.CAFFEINE);
  }

  private static Lines.Series series(Policy policy, List<Row> rows) {
    return new Lines.Series(
        policy.label, rows.stream().map(row -> row.of(policy).ofLookups()).toList(), policy.colour);
  }
}
