package dev.latchkey.benchmarks.locks;

import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.jmh.Measurement;
import dev.latchkey.benchmarks.jmh.Ratio;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Report;
import dev.latchkey.benchmarks.report.ReportOptions;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** {@code benchmarks/run locks}. */
@Command(
    name = "locks",
    description = {
      "Compares the locks and Lazy with the JDK's and Guava's, at 1, 2 and 8 threads unless --threads says otherwise.",
      "A row is WORKLOAD/LOCK, as in --only 'increment/Mutex|lazy/.*'. The workloads are increment, eleven-test, read-mostly, keyed and lazy."
    },
    abbreviateSynopsis = true,
    sortOptions = false,
    usageHelpAutoWidth = true)
public final class LocksCommand implements Runnable {
  @Mixin JmhOptions options = new JmhOptions();
  @Mixin ReportOptions output = new ReportOptions();

  @SuppressWarnings("NullAway.Init") // Set by picocli.
  @Spec
  CommandSpec command;

  @Override
  public void run() {
    List<Contest> contests =
        Arrays.stream(Contest.values())
            .filter(contest -> contest.locks().stream().anyMatch(lock -> chosen(contest, lock)))
            .toList();
    if (contests.isEmpty()) {
      List<String> rows =
          Arrays.stream(Contest.values())
              .flatMap(contest -> contest.locks().stream().map(contest::row))
              .toList();
      throw new Refusal("--only matches no row. The rows are: " + String.join(", ", rows) + ".");
    }
    Report report = output.open(command, "locks", "Latchkey's locks");
    Jmh jmh = options.runner(report);
    for (Contest contest : contests) {
      report.add(measure(jmh, contest, options.threadsOr(List.of(1, 2, 8))));
    }
    report.finish();
  }

  private boolean chosen(Contest contest, String lock) {
    return options.selects(contest.row(lock), /* inShortForm= */ true);
  }

  private Section measure(Jmh jmh, Contest contest, List<Integer> threadCounts) {
    List<String> locks =
        contest.locks().stream()
            .filter(lock -> lock.equals(contest.baseline()) || chosen(contest, lock))
            .toList();
    List<Trial> trials = new ArrayList<>();
    List<String> header = new ArrayList<>(List.of("Lock"));
    for (int threads : threadCounts) {
      locks.forEach(lock -> trials.add(contest.trial(lock, threads)));
      header.addAll(List.of(Numbers.count(threads, "thread"), "Ratio"));
    }
    Map<Trial, Measurement> results = jmh.run(contest.label(), trials);

    List<List<Cell>> rows = new ArrayList<>();
    for (String lock : locks) {
      List<Cell> row = new ArrayList<>(List.of(Cell.of(lock)));
      for (int threads : threadCounts) {
        Estimate score = score(results, contest.trial(lock, threads));
        Ratio ratio = score.over(score(results, contest.trial(contest.baseline(), threads)));
        row.add(Cell.of(score.text()));
        row.add(
            lock.equals(contest.baseline()) ? Cell.NONE : ratio.judged(/* higherIsBetter= */ true));
      }
      rows.add(row);
    }
    return new Section(
        contest.label(),
        "%s Millions of operations a second, and the ratio to %s; higher is better."
            .formatted(contest.summary, contest.baseline()),
        List.of(new Table(header, 1, rows), new Note(jmh.method())));
  }

  private static Estimate score(Map<Trial, Measurement> results, Trial trial) {
    return Objects.requireNonNull(results.get(trial)).score();
  }
}
