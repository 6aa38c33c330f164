package dev.latchkey.benchmarks;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.grid.Overview;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.locks.KeyedRow;
import dev.latchkey.benchmarks.memory.Footprint;
import dev.latchkey.benchmarks.report.Report;
import dev.latchkey.benchmarks.report.ReportOptions;
import dev.latchkey.benchmarks.report.Summary;
import dev.latchkey.benchmarks.scenarios.ScenariosCommand;
import dev.latchkey.benchmarks.speed.Latency;
import dev.latchkey.benchmarks.speed.Snapshots;
import dev.latchkey.benchmarks.speed.Throughput;
import dev.latchkey.benchmarks.speed.ThroughputOptions;
import dev.latchkey.benchmarks.speed.Workload;
import dev.latchkey.benchmarks.spring.CacheableHit;
import dev.latchkey.replay.Policy;
import dev.latchkey.replay.SyntheticTraces;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;

/** What {@code benchmarks/run} does without a subcommand; a picocli mixin. */
final class Comparison {
  private static final String OVERVIEW = "overview";
  private static final String HIT_RATIO = "hit-ratio";
  private static final String SCENARIOS = "scenarios";
  private static final List<Contender> MAIN_CACHES =
      List.of(Contender.LATCHKEY, Contender.CAFFEINE);

  @Option(
      names = "--caches",
      split = ",",
      paramLabel = "NAME",
      description =
          "Any of latchkey, caffeine, caffeine-inline, cache2k, guava and map (default: Latchkey and Caffeine, with the map or Guava where a row is judged by it; with --full: all).")
  List<Contender> choices = List.of();

  @Option(names = "--list", description = "List the rows that --only chooses from.")
  boolean list;

  @Mixin JmhOptions options = new JmhOptions();
  @Mixin ThroughputOptions throughputOptions = new ThroughputOptions();
  @Mixin ReportOptions output = new ReportOptions();

  void run(CommandSpec command) {
    if (list) {
      rowNames().forEach(command.commandLine().getOut()::println);
      return;
    }
    throughputOptions.check();
    boolean mainRivalsOnly = choices.isEmpty() && !options.full();
    List<Contender> caches =
        Arrays.stream(Contender.values())
            .filter(cache -> choices.isEmpty() || choices.contains(cache))
            .toList();
    // The overview's rows have their own threads, sizes, keys and rivals. A run that chooses any of
    // these gets the rows that can follow.
    boolean plain =
        mainRivalsOnly && !options.fixesThreads() && !throughputOptions.changesTraffic();
    boolean overview = options.selects(OVERVIEW, plain) && !Overview.able(caches).isEmpty();
    var locks = Row.selected(KeyedRow.values(), options, caches, !plain);
    var workloads = Row.selected(Workload.values(), options, caches, !plain);
    var phases = Row.selected(Latency.Phase.values(), options, caches);
    var snapshots = Row.selected(Snapshots.Taking.values(), options, caches);
    var writes = Row.selected(Snapshots.Writing.values(), options, caches);
    var annotated = Row.selected(CacheableHit.values(), options, caches);
    var footprints = Row.selected(Footprint.values(), options, caches);
    boolean hitRatio = options.selects(HIT_RATIO, /* inShortForm= */ true);
    boolean scenarios = options.selects(SCENARIOS, /* inShortForm= */ true);
    if (!overview
        && !hitRatio
        && !scenarios
        && Stream.of(workloads, locks, phases, snapshots, writes, annotated, footprints)
            .allMatch(List::isEmpty)) {
      throw new Refusal(
          "--only matches no row that these caches can run. The rows are: "
              + String.join(", ", rowNames())
              + ".");
    }

    Report report = output.open(command, "comparison", "Latchkey benchmarks");
    report.fact("Rivals", Versions.ofRivals());
    Jmh jmh = options.runner(report);
    var summary = new Summary();
    if (overview) {
      Overview.measure(
          options, caches, throughputOptions.budgetOr(Overview.BUDGET, options), report, summary);
    }
    var throughput = new Throughput(report, summary, options, throughputOptions);
    for (int threads : options.threads()) {
      if (!workloads.isEmpty() || !locks.isEmpty()) {
        throughput.measure(
            workloads,
            locks,
            row -> mainRivalsOnly ? Throughput.mainContenders(row) : caches,
            threads);
      }
      if (!phases.isEmpty()) {
        report.add(Latency.measure(jmh, phases, caches, threads));
      }
      if (!writes.isEmpty()) {
        report.add(Snapshots.measureWriting(jmh, writes, threads));
      }
      if (!annotated.isEmpty()) {
        report.add(CacheableHit.measure(jmh, annotated, caches, threads));
      }
    }
    if (!snapshots.isEmpty()) {
      report.add(Snapshots.measureTaking(jmh, snapshots, caches));
    }
    if (!footprints.isEmpty()) {
      report.add(
          Footprint.measure(jmh, footprints, mainRivalsOnly ? MAIN_CACHES : caches, summary));
    }
    if (hitRatio) {
      List<Contender> replayed = mainRivalsOnly ? MAIN_CACHES : caches;
      SyntheticTraces.run(Policy.among(replayed.stream().map(Contender::label).toList()), report);
    }
    // Last, since a cache that deadlocks leaves threads behind.
    if (scenarios) {
      ScenariosCommand.play(report);
    }
    summary.section().ifPresent(report::addFirst);
    report.finish();
  }

  private static List<String> rowNames() {
    Stream<String> measured =
        Stream.<Row[]>of(
                Workload.values(),
                KeyedRow.values(),
                Latency.Phase.values(),
                Snapshots.Writing.values(),
                CacheableHit.values(),
                Snapshots.Taking.values(),
                Footprint.values())
            .flatMap(Arrays::stream)
            .map(Row::label);
    return Stream.concat(measured, Stream.of(OVERVIEW, HIT_RATIO, SCENARIOS)).toList();
  }
}
