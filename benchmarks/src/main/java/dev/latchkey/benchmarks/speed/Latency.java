package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Figures;
import dev.latchkey.benchmarks.caches.Results;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.Measurement;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Section;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** The report's section on tail latency, at one thread count. */
public final class Latency {
  /** What the cache is doing while its calls are timed. */
  public enum Phase implements Row {
    LATENCY_GROWTH,
    LATENCY_EVICTION;

    @Override
    public boolean runsOn(Contender contender) {
      return this == LATENCY_GROWTH || contender != Contender.MAP;
    }

    @Override
    public Trial trial(Contender contender, int threads) {
      return new Trial(
          label() + ", " + contender.label(),
          LatencyBenchmark.class,
          "call",
          1,
          Map.of(
              "contender",
              contender.name(),
              "evicting",
              String.valueOf(this == LATENCY_EVICTION),
              "callers",
              String.valueOf(threads)));
    }
  }

  private Latency() {}

  public static Section measure(Jmh runner, List<Phase> rows, List<Contender> caches, int threads) {
    String title = "Tail latency on " + Numbers.count(threads, "thread");
    Jmh jmh = runner.atMost(Integer.MAX_VALUE, 1, 2, "-Xmn600m");
    var results = new Results(jmh, title, rows, caches, threads);
    var times = new Figures(caches);
    List<String> collected = new ArrayList<>();
    for (Phase row : rows) {
      Map<Contender, Measurement> measured = results.of(row);
      String phase = row == Phase.LATENCY_GROWTH ? "growth" : "eviction";
      for (String call : List.of("get", "put")) {
        times.add(
            phase + ", " + call + " 99.9%",
            "one call in 1,000 is slower",
            measured,
            result -> result.counter(call + "Tail").times(1e-3));
        times.add(
            phase + ", " + call + " max",
            "an iteration's slowest call",
            measured,
            result -> result.counter(call + "Max").times(1e-3));
      }
      measured.forEach(
          (cache, result) -> {
            if (result.counter("collections").mean() > 0) {
              collected.add(cache.label() + " during " + phase);
            }
          });
    }
    List<Block> blocks =
        new ArrayList<>(
            List.of(times.chart("latency-" + threads, title + ", microseconds"), times.table()));
    times.ratios(/* higherIsBetter= */ false).ifPresent(blocks::add);
    blocks.add(
        new Note(
            "Each thread puts a new key and gets an earlier one in turn, and every call is timed. Growth fills an empty cache to %s entries. Eviction puts %s more into a full one whose entries have all been read."
                    .formatted(
                        Numbers.whole(LatencyBenchmark.MAXIMUM_SIZE),
                        Numbers.whole(LatencyBenchmark.EVICTIONS))
                + " Times include the operating system's pauses"
                + (collected.isEmpty()
                    ? "; the garbage collector did not run."
                    : ", and the garbage collector's for " + String.join(", ", collected) + ".")));
    blocks.add(new Note(jmh.method("of one such pass")));
    return new Section(title, "Microseconds for one call; lower is better.", blocks);
  }
}
