package dev.latchkey.benchmarks.jcache;

import static java.util.Objects.requireNonNull;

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
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** {@code benchmarks/run jcache}. */
@Command(
    name = "jcache",
    description =
        "Compares the JCache provider with Caffeine's and Ehcache's. The rows are get, put and invoke, in three forks each. It takes about three minutes.",
    abbreviateSynopsis = true,
    sortOptions = false,
    usageHelpAutoWidth = true)
public final class JCacheCommand implements Runnable {
  private static final List<String> ROWS = List.of("get", "put", "invoke");

  @Mixin JmhOptions options = new JmhOptions();
  @Mixin ReportOptions output = new ReportOptions();

  @SuppressWarnings("NullAway.Init") // Set by picocli.
  @Spec
  CommandSpec command;

  @Override
  public void run() {
    List<String> rows =
        ROWS.stream().filter(row -> options.selects(row, /* inShortForm= */ true)).toList();
    if (rows.isEmpty()) {
      throw new Refusal("--only matches no row. The rows are: " + String.join(", ", ROWS) + ".");
    }
    Report report = output.open(command, "jcache", "Latchkey's JCache provider");
    Jmh jmh =
        options.runner(
            report, new Jmh.Effort(options.full() ? 5 : 3, 5, 3, Duration.ofMillis(400)));
    options.threads().forEach(threads -> report.add(measure(jmh, rows, threads)));
    report.finish();
  }

  private static Section measure(Jmh jmh, List<String> rows, int threads) {
    String title = "JCache on " + Numbers.count(threads, "thread");
    List<Provider> providers = List.of(Provider.values());
    Map<Trial, Measurement> results =
        jmh.run(
            title,
            rows.stream()
                .flatMap(row -> providers.stream().map(provider -> trial(row, provider, threads)))
                .toList());

    List<String> header = new ArrayList<>(List.of("Row"));
    providers.forEach(provider -> header.add(provider.label));
    header.add("Ratio to the fastest rival");
    List<List<Cell>> lines = new ArrayList<>();
    for (String row : rows) {
      List<Estimate> scores =
          providers.stream()
              .map(provider -> requireNonNull(results.get(trial(row, provider, threads))).score())
              .toList();
      Estimate rival =
          Collections.max(scores.subList(1, scores.size()), Comparator.comparing(Estimate::mean));
      Ratio ratio = scores.get(0).over(rival);
      List<Cell> cells = new ArrayList<>(List.of(Cell.of(row)));
      scores.forEach(score -> cells.add(Cell.of(score.text())));
      cells.add(ratio.judged(/* higherIsBetter= */ true));
      lines.add(cells);
    }
    String setUp =
        "Each cache is full at %s entries, stores by reference and has JCache's statistics on. Keys are drawn Zipf(0.99), and nothing expires. The processor reads the value and writes another. \"Inline\" is Caffeine with a same-thread executor."
            .formatted(Numbers.whole(JCacheBenchmark.ENTRIES));
    return new Section(
        title,
        "Millions of calls a second, all threads together; higher is better.",
        List.of(new Table(header, 1, lines), new Note(setUp), new Note(jmh.method())));
  }

  private static Trial trial(String row, Provider provider, int threads) {
    return new Trial(
        row + ", " + provider.label,
        JCacheBenchmark.class,
        row,
        threads,
        Map.of("provider", provider.name()));
  }
}
