package dev.latchkey.benchmarks.caches;

import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.Measurement;
import dev.latchkey.benchmarks.jmh.Trial;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;

/** The measurements of some rows on every contender that can run them. */
public final class Results {
  private final List<Contender> contenders;
  private final int threads;
  private final Map<Trial, Measurement> measurements;

  public Results(
      Jmh jmh, String title, List<? extends Row> rows, List<Contender> contenders, int threads) {
    this.contenders = contenders;
    this.threads = threads;
    List<Trial> trials = new ArrayList<>();
    for (Row row : rows) {
      contenders.stream()
          .filter(row::runsOn)
          .forEach(cache -> trials.add(row.trial(cache, threads)));
    }
    measurements = jmh.run(title, trials);
  }

  public Map<Contender, Measurement> of(Row row) {
    Map<Contender, Measurement> result = new EnumMap<>(Contender.class);
    for (Contender contender : contenders) {
      Measurement measurement = measurements.get(row.trial(contender, threads));
      if (measurement != null) {
        result.put(contender, measurement);
      }
    }
    return result;
  }
}
