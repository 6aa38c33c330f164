package dev.latchkey.benchmarks.paired;

import static java.util.stream.Collectors.joining;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.jmh.Ratio;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Summary;
import dev.latchkey.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Shows rows of paired forks: each library's speed, and Latchkey's ratio to each rival. */
public final class RatioTable {
  private record Line(Series series, String description, boolean withHits) {}

  /** What the figures are, for a section's summary. */
  public static final String SPEEDS =
      "Millions of operations a second, all threads together, with the share of hits in brackets; higher is better.";

  private static final int MOST_ROWS_NAMED = 20;

  private final Function<Contender, String> names;
  private final List<Line> lines = new ArrayList<>();

  /** Starts a table whose columns call the libraries by these names. */
  public RatioTable(Function<Contender, String> names) {
    this.names = names;
  }

  public void add(Series series, String description, boolean withHits) {
    lines.add(new Line(series, description, withHits));
  }

  /** Adds each row's result against each rival to the summary. The map is a limit, not a rival. */
  public void judge(Summary summary, String suffix) {
    for (Line line : lines) {
      for (Contender rival : line.series.rivals()) {
        if (rival != Contender.MAP) {
          summary.add(names.apply(rival), line.series.name() + suffix, ratio(line.series, rival));
        }
      }
    }
  }

  public List<Block> blocks() {
    List<Contender> libraries = libraries(Series::libraries);
    List<Contender> rivals = libraries(Series::rivals);
    List<String> header = new ArrayList<>(List.of("Row", "What"));
    libraries.forEach(library -> header.add(names.apply(library)));
    rivals.forEach(rival -> header.add("to " + names.apply(rival)));
    List<List<Cell>> rows = new ArrayList<>();
    for (Line line : lines) {
      List<Cell> cells =
          new ArrayList<>(List.of(Cell.of(line.series.name()), Cell.of(line.description)));
      libraries.forEach(library -> cells.add(speed(line, library)));
      rivals.forEach(rival -> cells.add(ratio(line.series, rival)));
      rows.add(cells);
    }
    List<Block> blocks = new ArrayList<>(List.of(new Table(header, 2, rows)));
    List<String> imprecise =
        names(series -> series.rivals().stream().anyMatch(rival -> !series.isPrecise(rival)));
    if (!imprecise.isEmpty()) {
      blocks.add(
          new Note(
              "Not yet good to a tenth, which a larger --budget mends: "
                  + (imprecise.size() > MOST_ROWS_NAMED
                      ? imprecise.size() + " rows"
                      : String.join(", ", imprecise))
                  + "."));
    }
    long forks = samples().count();
    long cold = samples().filter(sample -> !sample.warm()).count();
    if (cold > 0) {
      blocks.add(
          new Note(
              "In %s of %s the JIT compiler was at work in every iteration. --warmups lengthens the warm-up."
                  .formatted(cold, Numbers.count(forks, "measurement"))));
    }
    return blocks;
  }

  /** Lists the ratio in each pair of forks, from which the ratios and their errors come. */
  public List<List<Cell>> pairs() {
    List<List<Cell>> rows = new ArrayList<>();
    for (Line line : lines) {
      Series series = line.series;
      for (Contender rival : series.rivals()) {
        Contender better = series.better(rival);
        rows.add(
            List.of(
                Cell.of(series.name()),
                Cell.of(better == rival ? names.apply(rival) : better.label()),
                Cell.of(
                    series.ratios(rival).stream().map(Numbers::rounded).collect(joining(" ")))));
      }
    }
    return rows;
  }

  /** Puts the {@link #pairs} of one or more tables under their header. */
  public static Table pairsTable(List<List<Cell>> pairs) {
    return new Table(List.of("Row", "Better set-up", "Latchkey's ratio in each pair"), 3, pairs);
  }

  private static Cell speed(Line line, Contender library) {
    if (!line.series.libraries().contains(library)) {
      return Cell.NONE;
    }
    Contender better = line.series.better(library);
    return Cell.of(
        (better == Contender.CAFFEINE_INLINE ? "inline " : "")
            + Numbers.rounded(line.series.speed(better))
            + (line.withHits
                ? " (" + Numbers.fixed(line.series.hitPercent(better), 0) + "%)"
                : ""));
  }

  private static Cell ratio(Series series, Contender rival) {
    if (!series.rivals().contains(rival)) {
      return Cell.NONE;
    }
    Ratio ratio = series.ratio(rival);
    return rival == Contender.MAP
        ? Cell.of(ratio.text())
        : ratio.judged(/* higherIsBetter= */ true);
  }

  private List<Contender> libraries(Function<Series, List<Contender>> ofRow) {
    return lines.stream()
        .flatMap(line -> ofRow.apply(line.series).stream())
        .distinct()
        .sorted()
        .toList();
  }

  private List<String> names(Predicate<Series> chosen) {
    return lines.stream().map(Line::series).filter(chosen).map(Series::name).toList();
  }

  private Stream<Sample> samples() {
    return lines.stream().flatMap(line -> line.series.samples());
  }
}
