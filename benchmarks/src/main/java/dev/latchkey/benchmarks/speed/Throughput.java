package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Grid;
import dev.latchkey.benchmarks.caches.Results;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.Measurement;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Section;
import java.util.ArrayList;
import java.util.List;

/** The report's section on throughput, at one thread count. */
public final class Throughput {
  private Throughput() {}

  public static Section measure(Jmh jmh, List<Workload> rows, List<Contender> caches, int threads) {
    String title = "Throughput on " + Numbers.count(threads, "thread");
    var results = new Results(jmh, title, rows, caches, threads);
    var speeds = new Grid(caches);
    var withHitRatios = new Grid(caches);
    for (Workload row : rows) {
      speeds.add(row.label(), row.description, results.of(row), Measurement::score);
      withHitRatios.add(row.label(), row.description, results.of(row), Measurement::score);
      if (row.traffic == Traffic.CHURN) {
        withHitRatios.add(
            row.label() + ", % hits",
            "",
            results.of(row),
            result -> result.percentageWithout("misses", "requests"));
      }
    }
    List<Block> blocks = new ArrayList<>();
    blocks.add(speeds.chart("throughput-" + threads, title + ", millions of operations a second"));
    blocks.add(withHitRatios.table());
    speeds.ratios(/* higherIsBetter= */ true).ifPresent(blocks::add);
    blocks.add(
        new Note(
            "Unless a row says otherwise, the cache is full at 65,536 entries, and keys are drawn Zipf(0.99) from 16,384 consecutive Integers; churn draws from 1,048,576."
                + (caches.contains(Contender.MAP)
                    ? " The map has no bound, so it never evicts."
                    : "")
                + (caches.contains(Contender.CAFFEINE_INLINE)
                    ? " \"Inline\" is Caffeine with a same-thread executor; a ratio to Caffeine is to the better of its two configurations."
                    : "")));
    blocks.add(new Note(jmh.method()));
    return new Section(
        title, "Millions of operations a second, all threads together; higher is better.", blocks);
  }
}
