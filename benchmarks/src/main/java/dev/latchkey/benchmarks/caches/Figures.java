package dev.latchkey.benchmarks.caches;

import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Ratio;
import dev.latchkey.benchmarks.report.Bars;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Chart;
import dev.latchkey.benchmarks.report.Summary;
import dev.latchkey.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/** One kind of figure for each row and contender, as a table and as bars. */
public final class Figures {

  private record Line(String name, String description, Map<Contender, Estimate> figures) {}

  private final List<Contender> contenders;
  private final List<Line> rows = new ArrayList<>();

  public Figures(List<Contender> contenders) {
    this.contenders = contenders;
  }

  /** Adds a row, with a figure for each contender that was measured. */
  public <T> void add(
      String name, String description, Map<Contender, T> results, Function<T, Estimate> figure) {
    Map<Contender, Estimate> figures = new EnumMap<>(Contender.class);
    results.forEach((contender, result) -> figures.put(contender, figure.apply(result)));
    rows.add(new Line(name, description, figures));
  }

  public Chart chart(String name, String title) {
    List<Bars> panels = new ArrayList<>();
    for (Line row : rows) {
      List<Bars.Bar> bars = new ArrayList<>();
      row.figures.forEach(
          (cache, figure) ->
              bars.add(new Bars.Bar(cache.label(), figure.mean(), figure.error(), cache.colour())));
      panels.add(new Bars(row.name + ": " + row.description, bars));
    }
    return new Chart(name, title, panels);
  }

  public Table table() {
    List<String> header = new ArrayList<>(List.of("Row"));
    contenders.forEach(contender -> header.add(contender.label()));
    List<List<Cell>> lines = new ArrayList<>();
    for (Line row : rows) {
      List<Cell> cells = new ArrayList<>(List.of(Cell.of(row.name)));
      for (Contender contender : contenders) {
        Estimate figure = row.figures.get(contender);
        cells.add(figure == null ? Cell.NONE : Cell.of(figure.text()));
      }
      lines.add(cells);
    }
    return new Table(header, 1, lines);
  }

  /** Returns the {@link #table} with the {@link #ratios} beside it. */
  public Table tableWithRatios(boolean higherIsBetter) {
    Table figures = table();
    return ratios(higherIsBetter).map(figures::withFiguresOf).orElse(figures);
  }

  /**
   * Divides Latchkey's figures by each rival's, taking Caffeine's better configuration in each row.
   * It is empty unless Latchkey and a rival ran.
   */
  public Optional<Table> ratios(boolean higherIsBetter) {
    List<Contender> rivals = rivals();
    if (rivals.isEmpty() || !contenders.contains(Contender.LATCHKEY)) {
      return Optional.empty();
    }
    List<String> header = new ArrayList<>(List.of("Latchkey's ratio", ""));
    rivals.forEach(rival -> header.add("to " + rival.label()));
    List<List<Cell>> lines = new ArrayList<>();
    for (Line row : rows) {
      List<Cell> cells = new ArrayList<>(List.of(Cell.of(row.name), Cell.of(row.description)));
      rivals.forEach(rival -> cells.add(ratio(row.figures, rival, higherIsBetter ? 1 : -1)));
      lines.add(cells);
    }
    return Optional.of(new Table(header, 2, lines));
  }

  /** Adds each row's result against each rival to the summary. */
  public void judge(boolean higherIsBetter, Summary summary) {
    for (Contender rival : rivals()) {
      for (Line row : rows) {
        Cell ratio = ratio(row.figures, rival, higherIsBetter ? 1 : -1);
        if (rival != Contender.MAP && !ratio.equals(Cell.NONE)) {
          summary.add(rival.library().label(), row.name, ratio);
        }
      }
    }
  }

  private List<Contender> rivals() {
    return contenders.stream()
        .filter(cache -> cache != Contender.LATCHKEY)
        .filter(cache -> cache == cache.library() || !contenders.contains(cache.library()))
        .toList();
  }

  private static Cell ratio(Map<Contender, Estimate> figures, Contender rival, int direction) {
    Estimate ours = figures.get(Contender.LATCHKEY);
    Estimate theirs = figures.get(rival);
    if (ours == null || theirs == null) {
      return Cell.NONE;
    }
    Estimate inline = figures.get(Contender.CAFFEINE_INLINE);
    if (rival == Contender.CAFFEINE
        && inline != null
        && (inline.mean() - theirs.mean()) * direction > 0) {
      theirs = inline;
    }
    Ratio ratio = ours.over(theirs);
    // The map is a limit, not a rival to win or lose against.
    return rival == Contender.MAP ? Cell.of(ratio.text()) : ratio.judged(direction > 0);
  }
}
