package dev.latchkey.benchmarks.grid;

import static java.util.stream.Collectors.joining;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Figures;
import dev.latchkey.benchmarks.caches.Results;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.Measurement;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Section;
import java.util.Comparator;
import java.util.List;
import java.util.Map;

/** The report's section on the slowest single call of a large cache. */
enum SlowestCall implements Row {
  SLOWEST_CALL;

  private static final int MAXIMUM = 4_000_000;
  private static final List<String> PHASES = List.of("fill", "evict", "expire");

  @Override
  public boolean runsOn(Contender contender) {
    return Walks.CONTENDERS.contains(contender);
  }

  @Override
  public Trial trial(Contender contender, int threads) {
    return new Trial(
        label() + ", " + contender.label(),
        SlowestCallBenchmark.class,
        "play",
        threads,
        Map.of("contender", contender.name(), "maximum", String.valueOf(MAXIMUM)));
  }

  Section measure(Jmh runner, List<Contender> caches) {
    // Epsilon never collects, so the heap has to hold all that a fork allocates.
    Jmh jmh =
        runner.atMost(
            Integer.MAX_VALUE,
            0,
            1,
            "-XX:+UnlockExperimentalVMOptions",
            "-XX:+UseEpsilonGC",
            "-Xms3g",
            "-Xmx3g");
    Map<Contender, Measurement> results =
        new Results(jmh, "The slowest call", List.of(this), caches, 1).of(this);
    var times = new Figures(caches);
    for (String phase : PHASES) {
      times.add(phase, "", results, result -> millis(result, phase));
    }
    times.add(
        "any",
        "",
        results,
        result ->
            PHASES.stream()
                .map(phase -> millis(result, phase))
                .max(Comparator.comparing(Estimate::mean))
                .orElseThrow());
    String left =
        results.entrySet().stream()
            .map(
                result ->
                    result.getKey().label()
                        + " "
                        + Numbers.fixed(result.getValue().counter("left").mean(), 0))
            .collect(joining(", "));
    return new Section(
        "The slowest call",
        "Milliseconds of the calling thread's processor time, with a maximum of %s; lower is better."
            .formatted(Numbers.whole(MAXIMUM)),
        List.of(
            times.tableWithRatios(/* higherIsBetter= */ false),
            new Note(
                "One thread loads new keys until the cache is full, and then a quarter as many again. Then the clock jumps past every deadline, and it loads another quarter. Work on other threads does not count. Entries left at the end: "
                    + left
                    + "."),
            new Note(jmh.method("of one such pass"))));
  }

  private static Estimate millis(Measurement result, String phase) {
    return result.counter(phase).times(1e-6);
  }
}
