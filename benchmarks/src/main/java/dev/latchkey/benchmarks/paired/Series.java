package dev.latchkey.benchmarks.paired;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Ratio;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The forks of one row. A round is one fork of Latchkey and one of each rival's set-ups, which take
 * turns. A slow spell of the machine then falls on both of a pair, and cancels in their ratio.
 *
 * <p>A rival is a library, and is judged by its faster set-up. To save time, a set-up sits out once
 * it is clearly the slower, and a rival sits out while its ratio is precise enough.
 */
public final class Series {
  /** A ratio is precise enough when its error is this share of it. */
  private static final double WANTED_ERROR = 0.1;

  /** Two pairs can agree by chance. */
  private static final int LEAST_PAIRS_FOR_PRECISION = 3;

  /**
   * A few pairs say little of their own scatter, so that of the other rows counts too, as much as
   * this many more pairs would. This is the moderated t of Smyth (2004), with a fixed weight.
   */
  private static final int BORROWED_FREEDOM = 4;

  /**
   * A set-up is clearly slower once it has lost every round, by factors that multiply to this: by
   * 30% in one round, or by 9% in each of three.
   */
  private static final double CLEAR_LEAD = 1.3;

  private final String name;
  private final Function<Contender, String> names;

  private final List<Series> run;
  private final List<Contender> running;
  private final List<Map<Contender, Sample>> rounds = new ArrayList<>();

  /** Starts a row of a run, whose other rows lend it their scatter. */
  public Series(
      String name,
      Function<Contender, String> names,
      List<Contender> contenders,
      List<Series> run) {
    this.name = name;
    this.names = names;
    this.run = run;
    this.running = new ArrayList<>(contenders);
  }

  public String name() {
    return name;
  }

  String nameOf(Contender contender) {
    return names.apply(contender);
  }

  int roundCount() {
    return rounds.size();
  }

  /** Runs one more round, of every library or only of those whose ratio is not yet precise. */
  Map<Contender, Sample> runRound(
      Function<List<Contender>, List<Sample>> forks, boolean everyLibrary) {
    List<Contender> order = new ArrayList<>(running);
    if (!everyLibrary) {
      order.removeIf(cache -> cache != Contender.LATCHKEY && isPrecise(cache.library()));
    }
    List<Sample> samples = forks.apply(order);
    Map<Contender, Sample> round = new EnumMap<>(Contender.class);
    order.forEach(cache -> round.put(cache, samples.get(order.indexOf(cache))));
    add(round);
    running.removeAll(running.stream().filter(this::isClearlySlower).toList());
    return round;
  }

  /** Adds a round that was run elsewhere. */
  public void add(Map<Contender, Sample> round) {
    rounds.add(round);
  }

  public boolean needsMore() {
    return need() > 0;
  }

  /** Returns how much another round would help, or 0 if none is needed. */
  double need() {
    if (rivals().isEmpty()) {
      return rounds.size() < LEAST_PAIRS_FOR_PRECISION ? 1 : 0;
    }
    return rivals().stream()
        .filter(rival -> !isPrecise(rival))
        .mapToDouble(
            rival ->
                pairs(rival) < LEAST_PAIRS_FOR_PRECISION
                    ? Double.MAX_VALUE / pairs(rival) / distance(rival)
                    : logarithm(rival).error() / pairs(rival))
        .max()
        .orElse(0);
  }

  /** Returns the libraries that Latchkey is compared with in this row. */
  public List<Contender> rivals() {
    return running.contains(Contender.LATCHKEY)
        ? libraries().stream().filter(library -> library != Contender.LATCHKEY).toList()
        : List.of();
  }

  /** Returns the libraries in this row, Latchkey among them. */
  public List<Contender> libraries() {
    return running.stream().map(Contender::library).distinct().toList();
  }

  /** Returns the faster set-up of one of the {@link #libraries}. */
  public Contender better(Contender library) {
    return setUps(library).max(Comparator.comparingDouble(this::speed)).orElseThrow();
  }

  /** Returns a set-up's speed: the geometric mean of its forks. */
  public double speed(Contender setUp) {
    return Math.exp(mean(setUp, sample -> Math.log(sample.speed())));
  }

  public double hitPercent(Contender setUp) {
    return mean(setUp, Sample::hitPercent);
  }

  /** Returns every fork's result. */
  public Stream<Sample> samples() {
    return rounds.stream().flatMap(round -> round.values().stream());
  }

  /** Returns Latchkey's ratio to a rival's better set-up. */
  public Ratio ratio(Contender rival) {
    return new Ratio(logarithm(rival));
  }

  /** Returns the logarithm of Latchkey's ratio to a rival's better set-up. */
  Estimate logarithm(Contender rival) {
    Scatter others =
        run.stream()
            .filter(other -> other != this)
            .flatMap(other -> other.rivals().stream().map(other::ratios))
            .map(Scatter::of)
            .reduce(Scatter.NONE, Scatter::plus);
    List<Double> ratios = ratios(rival);
    Scatter scatter = Scatter.of(ratios).plus(others.weighingAtMost(BORROWED_FREEDOM));
    return new Estimate(Scatter.meanLogarithm(ratios), scatter.error(ratios.size()));
  }

  /** Returns the geometric mean of some rows' ratios to a rival. */
  public static Ratio geometricMean(List<Series> rows, Contender rival) {
    return geometricMeanOfGroups(rows.stream().map(List::of).toList(), rival);
  }

  /**
   * As {@link #geometricMean}, where the rows of a group shared their forks. They are not
   * independent, so each round of a group counts as one pair.
   */
  public static Ratio geometricMeanOfGroups(List<List<Series>> groups, Contender rival) {
    int rows = groups.stream().mapToInt(List::size).sum();
    double mean = 0;
    // The mean is as precise as a plain mean of the inverse of this many pairs.
    double inversePairs = 0;
    Scatter scatter = Scatter.NONE;
    for (List<Series> group : groups) {
      List<Double> ratios = meanOfEachRound(group.stream().map(row -> row.ratios(rival)).toList());
      double share = (double) group.size() / rows;
      mean += share * Scatter.meanLogarithm(ratios);
      inversePairs += share * share / ratios.size();
      scatter = scatter.plus(Scatter.of(ratios));
    }
    return new Ratio(new Estimate(mean, scatter.error(1 / inversePairs)));
  }

  private static List<Double> meanOfEachRound(List<List<Double>> rows) {
    return IntStream.range(0, rows.get(0).size())
        .mapToObj(round -> rows.stream().map(row -> row.get(round)).toList())
        .map(ratios -> Math.exp(Scatter.meanLogarithm(ratios)))
        .toList();
  }

  /** Returns Latchkey's ratio to a rival's better set-up in each pair of forks. */
  public List<Double> ratios(Contender rival) {
    return ratios(Contender.LATCHKEY, better(rival));
  }

  private List<Double> ratios(Contender dividend, Contender divisor) {
    List<Double> ratios = new ArrayList<>();
    for (Map<Contender, Sample> round : rounds) {
      Sample above = round.get(dividend);
      Sample below = round.get(divisor);
      if (above != null && below != null) {
        ratios.add(above.speed() / below.speed());
      }
    }
    return ratios;
  }

  public boolean isPrecise(Contender rival) {
    return pairs(rival) >= LEAST_PAIRS_FOR_PRECISION && logarithm(rival).error() <= WANTED_ERROR;
  }

  /** Returns 1 for a draw and nearly 1.5 for a wide lead, so that close rows are repeated first. */
  private double distance(Contender rival) {
    return 1 + Math.tanh(Math.abs(logarithm(rival).mean())) / 2;
  }

  private int pairs(Contender rival) {
    return ratios(rival).size();
  }

  private boolean isClearlySlower(Contender setUp) {
    return setUps(setUp.library())
        .map(other -> ratios(other, setUp))
        .anyMatch(
            leads ->
                leads.stream().allMatch(lead -> lead > 1)
                    && leads.stream().reduce(1.0, (a, b) -> a * b) >= CLEAR_LEAD);
  }

  private Stream<Contender> setUps(Contender library) {
    return running.stream().filter(cache -> cache.library() == library);
  }

  private double mean(Contender setUp, ToDoubleFunction<Sample> figure) {
    return rounds.stream()
        .map(round -> round.get(setUp))
        .filter(Objects::nonNull)
        .mapToDouble(figure)
        .average()
        .orElseThrow();
  }
}
