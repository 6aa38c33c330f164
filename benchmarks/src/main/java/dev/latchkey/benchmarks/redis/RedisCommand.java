package dev.latchkey.benchmarks.redis;

import dev.latchkey.benchmarks.cli.Progress;
import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.JmhOptions;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Report;
import dev.latchkey.benchmarks.report.ReportOptions;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code benchmarks/run redis}. */
@Command(
    name = "redis",
    sortOptions = false,
    description =
        "Starts a redis-server on loopback, and measures how soon invalidations arrive (row 'arrival'), what the link costs a hit (row 'hits'), a shared hit beside a bare GET (row 'shared'), and the source's load for 1 to 30 instances (row 'source').")
public final class RedisCommand implements Callable<Integer> {
  private static final int WARM_UP_SECONDS = 5;

  /** Three caches hold every key, and must fit the default heap. */
  private static final int MOST_KEYS = 5_000_000;

  @Option(
      names = "--rate",
      paramLabel = "N",
      description = "Invalidations a second (default: 10000).")
  int rate = 10_000;

  @Option(
      names = "--seconds",
      paramLabel = "N",
      description = "How long arrivals are measured, after 5 s of warm-up (default: 15).")
  int seconds = 15;

  @Mixin JmhOptions jmhOptions = new JmhOptions();
  @Mixin ReportOptions output = new ReportOptions();

  @SuppressWarnings("NullAway.Init") // Set by picocli.
  @Spec
  CommandSpec command;

  @Override
  public Integer call() throws InterruptedException {
    boolean arrival = jmhOptions.selects("arrival", true);
    boolean hits = jmhOptions.selects("hits", true);
    boolean shared = jmhOptions.selects("shared", true);
    boolean source = jmhOptions.selects("source", true);
    if (!arrival && !hits && !shared && !source) {
      throw new Refusal("--only matches no row; the rows are arrival, hits, shared and source.");
    }
    if (rate < 1 || seconds < 1 || rate * ((long) seconds + WARM_UP_SECONDS) > MOST_KEYS) {
      throw new Refusal(
          "--rate and --seconds must be positive, and come to at most %s invalidations."
              .formatted(Numbers.whole(MOST_KEYS)));
    }
    Report report = output.open(command, "redis", "Latchkey with Redis");
    Jmh jmh = jmhOptions.runner(report);
    try (LocalRedis redis = LocalRedis.start()) {
      if (arrival) {
        Progress progress = report.progress("Arrival of invalidations", 1);
        Histogram nanos =
            new Arrivals(rate, WARM_UP_SECONDS, seconds)
                .measure(redis.port(), UnaryOperator.identity());
        progress.step(Numbers.count(nanos.getTotalCount(), "arrival"));
        report.add(describe(nanos));
      }
      if (hits) {
        report.add(measureHits(jmh, redis.port()));
      }
      if (shared) {
        report.add(
            SharedLoads.measureHit(jmhOptions.runner(report, SharedLoads.EFFORT), redis.port()));
      }
      if (source) {
        report.add(SharedLoads.measureSource(redis.port()));
      }
    }
    report.finish();
    return 0;
  }

  private Section describe(Histogram nanos) {
    Stream<Cell> times =
        Stream.of(50.0, 99.0, 99.9, 100.0)
            .map(
                percentile ->
                    Cell.of(Numbers.fixed(nanos.getValueAtPercentile(percentile) / 1e6, 2)));
    List<Cell> row = Stream.concat(Stream.of(Cell.of(Numbers.whole(rate))), times).toList();
    return new Section(
        "Arrival of invalidations",
        "Milliseconds from when an invalidation was due on one instance until the entry had left another's cache; lower is better.",
        List.of(
            new Table(List.of("A second", "Median", "99%", "99.9%", "Maximum"), 0, List.of(row)),
            new Note(
                "%s over %s s, after %s s of warm-up. One writer and two receivers share a JVM, each with its own connections and default settings, and share the machine with redis-server. No cache was cleared."
                    .formatted(
                        Numbers.count(nanos.getTotalCount(), "arrival"),
                        seconds,
                        WARM_UP_SECONDS))));
  }

  private Section measureHits(Jmh jmh, int port) {
    String title = "Hits with and without Redis";
    List<List<Cell>> rows = new ArrayList<>();
    for (int threads : jmhOptions.threads()) {
      List<Trial> pair = List.of(trial("without", 0, threads), trial("with", port, threads));
      List<Estimate> scores =
          jmh.run(title, pair).values().stream().map(one -> one.score()).toList();
      rows.add(
          Stream.of(
                  String.valueOf(threads),
                  scores.get(0).text(),
                  scores.get(1).text(),
                  scores.get(1).over(scores.get(0)).text())
              .map(Cell::of)
              .toList());
    }
    return new Section(
        title,
        "Millions of getIfPresent hits a second; higher is better. With Redis, the cache is linked to a second instance, and the two exchange only heartbeats.",
        List.of(
            new Table(List.of("Threads", "Without", "With", "Ratio"), 0, rows),
            new Note(jmh.method())));
  }

  private static Trial trial(String label, int port, int threads) {
    return new Trial(
        label + " Redis", RedisHitBenchmark.class, "hit", threads, Map.of("port", "" + port));
  }
}
