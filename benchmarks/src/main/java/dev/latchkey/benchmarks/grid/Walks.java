package dev.latchkey.benchmarks.grid;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.jmh.Ratio;
import dev.latchkey.benchmarks.paired.RatioTable;
import dev.latchkey.benchmarks.paired.Rounds;
import dev.latchkey.benchmarks.paired.Sample;
import dev.latchkey.benchmarks.paired.Series;
import dev.latchkey.benchmarks.report.Numbers;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/**
 * Measures cells in paired forks. A walk is a list of cells that share a fork of each contender.
 * The forks take turns, so all are at the same cell at the same time.
 */
final class Walks {
  static final List<Contender> CONTENDERS =
      List.of(Contender.LATCHKEY, Contender.CAFFEINE, Contender.CAFFEINE_INLINE);

  private final List<List<GridCell>> walks;
  private final Map<GridCell, Series> results = new LinkedHashMap<>();
  private final BiFunction<List<GridCell>, List<Contender>, List<List<Sample>>> forks;
  private final List<Contender> contenders;

  /** The function runs one fork of each contender, and returns each one's samples by cell. */
  Walks(
      List<List<GridCell>> walks,
      List<Contender> contenders,
      BiFunction<List<GridCell>, List<Contender>, List<List<Sample>>> forks) {
    this.walks = walks;
    this.contenders = contenders;
    this.forks = forks;
    List<Series> run = new ArrayList<>();
    for (List<GridCell> walk : walks) {
      for (GridCell cell : walk) {
        var series = new Series(cell.name(), Contender::label, contenders, run);
        run.add(series);
        results.put(cell, series);
      }
    }
  }

  /**
   * Gives every walk the least number of rounds, whatever they take. Then the walks that are not
   * yet precise get more, for as long as another fits in the budget.
   */
  void run(int least, Duration budget, LongSupplier nanoClock, Consumer<String> progress) {
    long start = nanoClock.getAsLong();
    long[] lastNanos = new long[walks.size()];
    boolean ran = true;
    for (int round = 1; ran; round++) {
      ran = false;
      for (int i = 0; i < walks.size(); i++) {
        List<GridCell> walk = walks.get(i);
        long before = nanoClock.getAsLong();
        boolean fits = before - start + lastNanos[i] <= budget.toNanos();
        if (round <= least || (fits && walk.stream().anyMatch(cell -> of(cell).needsMore()))) {
          runRound(walk);
          long after = nanoClock.getAsLong();
          lastNanos[i] = after - before;
          progress.accept(
              Rounds.progress(Duration.ofNanos(after - start), budget, describe(walk, round)));
          ran = true;
        }
      }
    }
  }

  private void runRound(List<GridCell> walk) {
    List<List<Sample>> samples = forks.apply(walk, contenders);
    for (int cell = 0; cell < walk.size(); cell++) {
      Map<Contender, Sample> round = new EnumMap<>(Contender.class);
      for (int fork = 0; fork < contenders.size(); fork++) {
        round.put(contenders.get(fork), samples.get(fork).get(cell));
      }
      of(walk.get(cell)).add(round);
    }
  }

  private String describe(List<GridCell> walk, int round) {
    return walk.stream().map(cell -> cell.call().toString()).distinct().collect(joining(" "))
        + ", round "
        + round
        + (compares() ? ": " + Numbers.rounded(geometricMean(List.of(walk)).value()) + "×" : "");
  }

  /** Whether there are ratios: Latchkey and Caffeine both run. */
  boolean compares() {
    return contenders.contains(Contender.LATCHKEY) && contenders.size() > 1;
  }

  List<GridCell> cells() {
    return List.copyOf(results.keySet());
  }

  Series of(GridCell cell) {
    return requireNonNull(results.get(cell));
  }

  Ratio ratio(GridCell cell) {
    return of(cell).ratio(Contender.CAFFEINE);
  }

  /** Returns the geometric mean of some walks. A walk's cells share the luck of their forks. */
  Ratio geometricMean(List<List<GridCell>> chosen) {
    return Series.geometricMeanOfGroups(
        chosen.stream().map(walk -> walk.stream().map(this::of).toList()).toList(),
        Contender.CAFFEINE);
  }

  /** Returns a table of every cell's speeds and ratio. */
  RatioTable table() {
    var table = new RatioTable(Contender::label);
    results.forEach(
        (cell, series) -> table.add(series, cell.call().description, cell.call().churns()));
    return table;
  }
}
