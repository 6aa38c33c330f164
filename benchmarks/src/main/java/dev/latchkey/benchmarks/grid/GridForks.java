package dev.latchkey.benchmarks.grid;

import static java.util.stream.Collectors.joining;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.jmh.Measurement;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.paired.Sample;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Report;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;

/** Runs the forks of a walk under JMH. */
final class GridForks {
  private static final Duration TURN = Duration.ofMillis(50);
  private static final int TURNS = 3;

  /** Small, so that a cell sees many short collections, and not one long one or none. */
  private static final String YOUNG_GENERATION = "-Xmn64m";

  private static final int LEAST_HEAP_MEGABYTES = 256;
  private static final int ENTRIES_IN_A_MEGABYTE = 2_000;

  private final Jmh jmh;

  GridForks(JmhOptions options, Report report) {
    jmh = options.runner(report, new Jmh.Effort(options.full() ? 5 : 1, 0, TURNS, TURN));
  }

  /** Measures the walks, and shows the progress beside the report. */
  Walks measure(
      List<List<GridCell>> cells, List<Contender> contenders, Duration budget, Report report) {
    var walks = new Walks(cells, contenders, this::run);
    walks.run(jmh.effort().forks(), budget, System::nanoTime, report::status);
    return walks;
  }

  private List<List<Sample>> run(List<GridCell> walk, List<Contender> contenders) {
    Jmh.Effort effort = jmh.effort();
    int turns = effort.warmups() + effort.iterations();
    // The large caches come last, or the others would pay for collecting their garbage.
    List<GridCell> order = walk.stream().sorted(Comparator.comparing(GridCell::maximum)).toList();
    String names = order.stream().map(GridCell::name).collect(joining(" "));
    List<Trial> trials = new ArrayList<>();
    for (Contender contender : contenders) {
      trials.add(
          new Trial(
              names + ", " + contender.label(),
              GridBenchmark.class,
              "takeTurn",
              1,
              Map.of(
                  "contender", contender.name(),
                  "cells", names,
                  "turnsOfACell", String.valueOf(turns))));
    }
    long entries = walk.stream().map(GridCell::owner).distinct().mapToLong(GridCell::maximum).sum();
    // JMH's one warm-up iteration holds the set-up, which warms up by itself.
    Jmh runner =
        jmh.with(new Jmh.Effort(1, 1, turns * walk.size(), effort.time()), YOUNG_GENERATION);
    List<List<Sample>> samples = new ArrayList<>();
    for (Measurement fork :
        runner.runInTurns(trials, LEAST_HEAP_MEGABYTES + entries / ENTRIES_IN_A_MEGABYTE)) {
      samples.add(
          walk.stream()
              .map(cell -> order.indexOf(cell) * turns)
              .map(first -> fork.iterations(first + effort.warmups(), first + turns))
              .map(cell -> Sample.of(cell, measured -> measured.counter("speed")))
              .toList());
    }
    return samples;
  }

  /** Says how the cells are set up and measured. */
  List<Block> notes() {
    return List.of(
        new Note(
            "A row is named call/maximum/threads. Statistics are on and entries live ten minutes. Each call makes a new key, a record of two longs, drawn Zipf(%s) from %s times the maximum for hits and %s times otherwise. getAll counts keys. \"Inline\" marks where Caffeine was faster with a same-thread executor than with its default one."
                .formatted(
                    Popularity.EXPONENT, Target.SHARE_THAT_HITS_USE, Target.KEYS_FOR_EACH_ENTRY)),
        new Note(
            "Each JMH fork warms up until the JIT compiler is idle. Then the forks take %s of %s ms at each row: twice as long if threads outnumber cores, and three times for a large cache. A range is the 95%% confidence interval over pairs of forks."
                .formatted(
                    Numbers.count(jmh.effort().iterations(), "turn"),
                    jmh.effort().time().toMillis())));
  }
}
