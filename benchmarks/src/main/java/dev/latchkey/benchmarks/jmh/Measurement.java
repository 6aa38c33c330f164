package dev.latchkey.benchmarks.jmh;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.ToDoubleFunction;
import org.openjdk.jmh.results.IterationResult;

/** The measured iterations of one trial, fork by fork. */
public final class Measurement {
  /** With fewer forks than this, their means are too few to estimate an error from. */
  static final int FORKS_FOR_ERROR = 3;

  /** The share of an iteration for which the JIT compiler may work on rare paths. */
  private static final double MOST_COMPILING = 0.15;

  private final List<Collection<IterationResult>> forks = new ArrayList<>();

  Measurement() {}

  void addFork(Collection<IterationResult> iterations) {
    forks.add(iterations);
  }

  /** Returns the score, in the benchmark's own mode and unit. */
  public Estimate score() {
    return estimate(iteration -> iteration.getPrimaryResult().getScore());
  }

  /** Returns the mean for an iteration of a field of the benchmark's {@code AuxCounters}. */
  public Estimate counter(String name) {
    return estimate(iteration -> counter(iteration, name));
  }

  /** Returns some of each fork's iterations, from one index up to but without another. */
  public Measurement iterations(int from, int to) {
    var part = new Measurement();
    forks.forEach(fork -> part.addFork(List.copyOf(fork).subList(from, to)));
    return part;
  }

  /** Returns the iterations in which the JIT compiler did little, of forks that took turns. */
  public Optional<Measurement> withoutCompiling() {
    var warm = new Measurement();
    forks.stream()
        .map(
            fork ->
                fork.stream()
                    .filter(iteration -> counter(iteration, TurnTaker.COMPILING) <= MOST_COMPILING)
                    .toList())
        .filter(fork -> !fork.isEmpty())
        .forEach(warm::addFork);
    return warm.forks.isEmpty() ? Optional.empty() : Optional.of(warm);
  }

  /** Whether the benchmark's {@code AuxCounters} have this field. */
  public boolean hasCounter(String name) {
    return forks.get(0).iterator().next().getSecondaryResults().containsKey(name);
  }

  /** Returns the percentage of one counter that another, counting a part of it, leaves over. */
  public Estimate percentageWithout(String part, String whole) {
    return estimate(iteration -> 100 * (1 - counter(iteration, part) / counter(iteration, whole)));
  }

  private static double counter(IterationResult iteration, String name) {
    return Objects.requireNonNull(iteration.getSecondaryResults().get(name), name).getScore();
  }

  // Iterations of one fork share its compiled code and heap layout, so they understate the error.
  private Estimate estimate(ToDoubleFunction<IterationResult> value) {
    return Estimate.of(
        forks.size() >= FORKS_FOR_ERROR
            ? forks.stream()
                .map(fork -> fork.stream().mapToDouble(value).average().orElseThrow())
                .toList()
            : forks.stream().flatMap(Collection::stream).map(value::applyAsDouble).toList());
  }
}
