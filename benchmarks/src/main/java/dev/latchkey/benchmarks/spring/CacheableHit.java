package dev.latchkey.benchmarks.spring;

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
import org.springframework.core.SpringVersion;

/** The rows, and the report's section, on a hit through Spring's annotation. */
public enum CacheableHit implements Row {
  CACHEABLE("@Cacheable"),
  CACHEABLE_SYNC("@Cacheable(sync=true)"),
  CACHEABLE_EXPIRY("@Cacheable, expire after write"),
  CACHEABLE_SYNC_EXPIRY("@Cacheable(sync=true), expire after write");

  private final String description;

  CacheableHit(String description) {
    this.description = description;
  }

  @Override
  public boolean runsOn(Contender contender) {
    return contender == Contender.LATCHKEY
        || contender == Contender.CAFFEINE
        || contender == Contender.CAFFEINE_INLINE;
  }

  @Override
  public Trial trial(Contender contender, int threads) {
    Map<String, String> parameters =
        Map.of(
            "contender",
            contender.name(),
            "sync",
            String.valueOf(this == CACHEABLE_SYNC || this == CACHEABLE_SYNC_EXPIRY),
            "expiry",
            String.valueOf(this == CACHEABLE_EXPIRY || this == CACHEABLE_SYNC_EXPIRY));
    return new Trial(
        label() + ", " + contender.label(), CacheableBenchmark.class, "hit", threads, parameters);
  }

  public static Section measure(
      Jmh jmh, List<CacheableHit> rows, List<Contender> contenders, int threads) {
    String title = "A hit through Spring on " + Numbers.count(threads, "thread");
    List<Contender> managers = contenders.stream().filter(CACHEABLE::runsOn).toList();
    var results = new Results(jmh, title, rows, managers, threads);
    var speeds = new Figures(managers);
    rows.forEach(
        row -> speeds.add(row.label(), row.description, results.of(row), Measurement::score));
    List<Block> blocks = new ArrayList<>();
    blocks.add(speeds.chart("cacheable-" + threads, title + ", millions of calls a second"));
    blocks.add(speeds.table());
    speeds.ratios(/* higherIsBetter= */ true).ifPresent(blocks::add);
    blocks.add(
        new Note(
            "Latchkey's starter against Spring "
                + SpringVersion.getVersion()
                + "'s CaffeineCacheManager. The cache is full at 16,384 entries, and keys are drawn Zipf(0.99). Lifetimes are ten minutes, on the exact clock. Latchkey records statistics, as the starter does by default; Caffeine does not. \"Inline\" is Caffeine with a same-thread executor; the ratio is to the better of the two."));
    blocks.add(new Note(jmh.method()));
    return new Section(
        title, "Millions of calls a second, all threads together; higher is better.", blocks);
  }
}
