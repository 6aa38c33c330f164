package dev.latchkey.benchmarks.paired;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.report.Numbers;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/**
 * Shares time among rows. Every row gets the least number of rounds, whatever they take. What is
 * left of the budget goes, a round at a time, to the row whose error it would shrink most.
 */
public final class Rounds {
  /** Without some repeated rounds no error is known, so these run even beyond the budget. */
  private static final int REPEATS_FOR_ERROR = 4;

  private final int least;
  private final List<Series> rows = new ArrayList<>();
  private final Map<Series, Function<List<Contender>, List<Sample>>> forksOfRows = new HashMap<>();

  public Rounds(int least) {
    this.least = least;
  }

  /**
   * Adds a row, with what it calls each contender, and a function that measures some of its
   * contenders in one fork each.
   */
  public Series add(
      String name,
      Function<Contender, String> names,
      List<Contender> contenders,
      Function<List<Contender>, List<Sample>> forks) {
    var row = new Series(name, names, contenders, rows);
    rows.add(row);
    forksOfRows.put(row, forks);
    return row;
  }

  /** Runs the rounds, and describes each in a line of progress. */
  public void run(Duration budget, LongSupplier nanoClock, Consumer<String> progress) {
    long start = nanoClock.getAsLong();
    Supplier<Duration> spent = () -> Duration.ofNanos(nanoClock.getAsLong() - start);
    for (int round = 0; round < least; round++) {
      for (Series row : rows) {
        var samples = row.runRound(requireNonNull(forksOfRows.get(row)), /* everyLibrary= */ true);
        progress.accept(describe(spent.get(), budget, row, samples));
      }
    }
    int needed = least == 1 && !budget.isZero() ? REPEATS_FOR_ERROR : 0;
    for (int repeats = 0; repeats < needed || spent.get().compareTo(budget) < 0; repeats++) {
      Series neediest = Collections.max(rows, Comparator.comparingDouble(Series::need));
      if (neediest.need() == 0) {
        return;
      }
      var samples =
          neediest.runRound(requireNonNull(forksOfRows.get(neediest)), /* everyLibrary= */ false);
      progress.accept(describe(spent.get(), budget, neediest, samples));
    }
  }

  private static String describe(
      Duration spent, Duration budget, Series row, Map<Contender, Sample> samples) {
    return progress(
        spent,
        budget,
        "%s, round %s: %s"
            .formatted(
                row.name(),
                row.roundCount(),
                samples.entrySet().stream()
                    .map(
                        fork ->
                            row.nameOf(fork.getKey())
                                + " "
                                + Numbers.rounded(fork.getValue().speed()))
                    .collect(joining(", "))));
  }

  /** Returns a line of progress that starts with the time spent. */
  public static String progress(Duration spent, Duration budget, String what) {
    return "  [%s%s] %s"
        .formatted(minutes(spent), budget.isZero() ? "" : " of " + minutes(budget), what);
  }

  private static String minutes(Duration time) {
    return String.format(Locale.ROOT, "%d:%02d", time.toMinutes(), time.toSecondsPart());
  }
}
