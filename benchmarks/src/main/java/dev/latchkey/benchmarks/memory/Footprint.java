package dev.latchkey.benchmarks.memory;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.Figures;
import dev.latchkey.benchmarks.caches.Results;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Summary;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** The rows and the report's section on memory. */
public enum Footprint implements Row {
  MEMORY(Feature.NONE, "bounded by size"),
  MEMORY_EXPIRY(Feature.EXPIRY_AFTER_WRITE, "with expiry after write"),
  MEMORY_REFRESH(Feature.EXPIRY_AND_REFRESH, "with expiry and refresh after write");

  private final Feature feature;
  private final String description;

  Footprint(Feature feature, String description) {
    this.feature = feature;
    this.description = description;
  }

  @Override
  public boolean inShortForm() {
    return true;
  }

  @Override
  public boolean runsOn(Contender contender) {
    return contender != Contender.CAFFEINE_INLINE && contender.supports(feature);
  }

  @Override
  public Trial trial(Contender contender, int threads) {
    return new Trial(
        label() + ", " + contender.label(),
        FootprintBenchmark.class,
        "fill",
        threads,
        Map.of("contender", contender.name(), "feature", feature.name()));
  }

  public static Section measure(
      Jmh jmh, List<Footprint> rows, List<Contender> contenders, Summary summary) {
    List<Contender> caches = contenders.stream().filter(MEMORY::runsOn).toList();
    // By default a full collection leaves some dead objects in place, and the histogram counts
    // them.
    var results =
        new Results(
            jmh.atMost(1, 0, 1, "-XX:MarkSweepDeadRatio=0", "-XX:-AlwaysPreTouch"),
            "Memory",
            rows,
            caches,
            1);
    var bytes = new Figures(caches);
    for (Footprint row : rows) {
      // A count has no sampling error.
      bytes.add(
          row.label(),
          row.description,
          results.of(row),
          result -> new Estimate(result.counter("perEntry").mean(), 0));
    }
    List<Block> blocks =
        new ArrayList<>(
            List.of(
                bytes.chart("memory", "Bytes for each entry, beyond its key and value"),
                bytes.table()));
    bytes.ratios(/* higherIsBetter= */ false).ifPresent(blocks::add);
    bytes.judge(/* higherIsBetter= */ false, summary);
    blocks.add(
        new Note(
            "The growth of the live heap, by the JVM's class histogram, so tables, sketches and history count too."
                + (caches.contains(Contender.MAP)
                    ? " The map holds as many entries and has evicted none."
                    : "")));
    String entries = Numbers.whole(FootprintBenchmark.ENTRIES);
    return new Section(
        "Memory",
        "Bytes for each entry beyond its key and value, at "
            + entries
            + " entries after as many evictions; lower is better.",
        blocks);
  }
}
