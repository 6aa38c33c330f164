package dev.latchkey.benchmarks.speed;

import static java.util.Objects.requireNonNull;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.locks.KeyedRow;
import dev.latchkey.benchmarks.paired.RatioTable;
import dev.latchkey.benchmarks.paired.Rounds;
import dev.latchkey.benchmarks.paired.Sample;
import dev.latchkey.benchmarks.paired.Series;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Report;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Summary;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/** Measures the throughput rows in paired forks, and writes their sections of the report. */
public final class Throughput {
  private static final Duration ITERATION = Duration.ofMillis(80);

  /** The lock's benchmark does not warm up by itself. */
  private static final int LOCK_WARMUPS = 4;

  private static final int LOCK_HEAP_MEGABYTES = 256;

  private final Report report;
  private final Summary summary;
  private final JmhOptions options;
  private final ThroughputOptions choices;
  private final Jmh jmh;

  public Throughput(Report report, Summary summary, JmhOptions options, ThroughputOptions choices) {
    this.report = report;
    this.summary = summary;
    this.options = options;
    this.choices = choices;
    jmh = options.runner(report, new Jmh.Effort(options.full() ? 5 : 1, 1, 4, ITERATION));
  }

  /** Returns the caches that a row is worth measuring on when time is short. */
  public static List<Contender> mainContenders(Row row) {
    if (!(row instanceof Workload workload)) {
      return List.of(Contender.LATCHKEY, Contender.GUAVA);
    }
    return workload.hasCeiling()
        ? List.of(Contender.LATCHKEY, Contender.CAFFEINE, Contender.CAFFEINE_INLINE, Contender.MAP)
        : List.of(Contender.LATCHKEY, Contender.CAFFEINE, Contender.CAFFEINE_INLINE);
  }

  /** Measures the rows within one budget, and adds a section for each kind of them. */
  public void measure(
      List<Workload> workloads,
      List<KeyedRow> locks,
      Function<Row, List<Contender>> caches,
      int threads) {
    var rounds = new Rounds(jmh.effort().forks());
    Map<Workload, Series> ofWorkloads = new EnumMap<>(Workload.class);
    for (Workload row : workloads) {
      Traffic traffic = choices.traffic(row);
      Function<Contender, Trial> trial =
          cache -> row.trial(cache, threads, traffic, /* snapshotOpen= */ false);
      ofWorkloads.put(
          row,
          rounds.add(
              row.label(),
              row.group()::name,
              able(row, caches),
              forks(jmh, trial, traffic.heapMegabytes())));
    }
    Map<KeyedRow, Series> ofLocks = new EnumMap<>(KeyedRow.class);
    for (KeyedRow row : locks) {
      var forks =
          forks(
              jmh.withMoreWarmups(LOCK_WARMUPS),
              cache -> row.trial(cache, threads),
              LOCK_HEAP_MEGABYTES);
      ofLocks.put(row, rounds.add(row.label(), row::lock, able(row, caches), forks));
    }
    String on = " on " + Numbers.count(threads, "thread");
    report.status("Throughput" + on + "...");
    rounds.run(
        choices.budget(workloads.size() + locks.size(), options), System::nanoTime, report::status);

    List<RatioTable> tables = new ArrayList<>();
    for (Group group : Group.values()) {
      addWorkloads(ofWorkloads, group, on, tables);
    }
    ofLocks.forEach(
        (row, series) -> {
          var table = new RatioTable(row::lock);
          table.add(series, "lock one key", /* withHits= */ false);
          tables.add(table);
          report.add(
              new Section(
                  "KeyedLock" + on,
                  row.summary() + " Millions of operations a second.",
                  table.blocks()));
        });
    tables.forEach(table -> table.judge(summary, options.threads().size() > 1 ? on : ""));
    addPairs(tables, on);
  }

  private static List<Contender> able(Row row, Function<Row, List<Contender>> caches) {
    return caches.apply(row).stream().filter(row::runsOn).toList();
  }

  private static Function<List<Contender>, List<Sample>> forks(
      Jmh runner, Function<Contender, Trial> trial, long heapMegabytes) {
    return caches ->
        runner.runInTurns(caches.stream().map(trial).toList(), heapMegabytes).stream()
            .map(Sample::of)
            .toList();
  }

  private void addWorkloads(
      Map<Workload, Series> measured, Group group, String on, List<RatioTable> tables) {
    List<Workload> rows = measured.keySet().stream().filter(row -> row.group() == group).toList();
    if (rows.isEmpty()) {
      return;
    }
    var table = new RatioTable(group::name);
    rows.forEach(
        row -> table.add(requireNonNull(measured.get(row)), row.description, row.misses()));
    tables.add(table);
    List<Block> blocks = table.blocks();
    if (group == Group.SERVICE) {
      geometricMean(measured, on)
          .ifPresent(
              sentence -> {
                summary.headline(sentence);
                blocks.add(1, new Note(sentence));
              });
    }
    blocks.add(new Note(group.describe(choices)));
    report.add(new Section(group.title + on, RatioTable.SPEEDS, blocks));
  }

  private static Optional<String> geometricMean(Map<Workload, Series> measured, String on) {
    List<Series> rows =
        measured.entrySet().stream()
            .filter(row -> row.getKey().isInMean())
            .map(Map.Entry::getValue)
            .filter(series -> series.rivals().contains(Contender.CAFFEINE))
            .toList();
    long all = Arrays.stream(Workload.values()).filter(Workload::isInMean).count();
    return rows.size() < 2
        ? Optional.empty()
        : Optional.of(
            "The geometric mean of %sthe %s service rows in which nothing expires,%s, is %s Caffeine's speed."
                .formatted(
                    rows.size() == all ? "" : rows.size() + " of ",
                    all,
                    on,
                    Series.geometricMean(rows, Contender.CAFFEINE).text()));
  }

  private void addPairs(List<RatioTable> tables, String on) {
    List<List<Cell>> pairs = tables.stream().flatMap(table -> table.pairs().stream()).toList();
    if (!pairs.isEmpty()) {
      Jmh.Effort effort = jmh.effort();
      report.add(
          new Section(
              "Pairs of forks" + on,
              "A ratio above is the geometric mean of these, and its range is the 95%% confidence interval. Each JMH fork warms up until the JIT compiler is idle, and then takes turns with the other forks of its row, for %s of %s ms."
                  .formatted(
                      Numbers.count(effort.iterations(), "iteration"), effort.time().toMillis()),
              List.of(RatioTable.pairsTable(pairs))));
    }
  }
}
