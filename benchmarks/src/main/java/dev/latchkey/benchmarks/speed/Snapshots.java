package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Figures;
import dev.latchkey.benchmarks.caches.Results;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.Measurement;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.report.Block;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** The report's sections on what a snapshot costs, to take and to keep open. */
public final class Snapshots {
  /** A size at which a snapshot is taken. */
  public enum Taking implements Row {
    SNAPSHOT_SMALL(1_000),
    SNAPSHOT_LARGE(1_000_000);

    private final int entries;

    Taking(int entries) {
      this.entries = entries;
    }

    @Override
    public boolean runsOn(Contender contender) {
      return contender == Contender.LATCHKEY || contender == Contender.CAFFEINE;
    }

    @Override
    public Trial trial(Contender contender, int threads) {
      return new Trial(
          label() + ", " + contender.label(),
          SnapshotBenchmark.class,
          "take",
          threads,
          Map.of("contender", contender.name(), "entries", String.valueOf(entries)));
    }
  }

  /** A workload that runs while a snapshot is open. */
  public enum Writing implements Row {
    SNAPSHOT_WRITE(Workload.WRITE),
    SNAPSHOT_CHURN(Workload.CHURN);

    private final Workload workload;

    Writing(Workload workload) {
      this.workload = workload;
    }

    @Override
    public boolean runsOn(Contender contender) {
      return contender == Contender.LATCHKEY;
    }

    @Override
    public Trial trial(Contender contender, int threads) {
      return workload.trialWithSnapshot(threads);
    }
  }

  private Snapshots() {}

  public static Section measureTaking(Jmh jmh, List<Taking> rows, List<Contender> contenders) {
    String title = "Taking a snapshot";
    List<Contender> caches = contenders.stream().filter(rows.get(0)::runsOn).toList();
    var results = new Results(jmh, title, rows, caches, 1);
    var times = new Figures(caches);
    for (Taking row : rows) {
      times.add(
          row.label(),
          Numbers.whole(row.entries) + " entries",
          results.of(row),
          Measurement::score);
    }
    List<Block> blocks =
        new ArrayList<>(List.of(times.chart("snapshot", title + ", microseconds"), times.table()));
    Measurement small = results.of(Taking.SNAPSHOT_SMALL).get(Contender.LATCHKEY);
    Measurement large = results.of(Taking.SNAPSHOT_LARGE).get(Contender.LATCHKEY);
    if (small != null && large != null) {
      blocks.add(
          new Note(
              "Latchkey's large snapshot takes "
                  + large.score().over(small.score()).text()
                  + " the time of its small one."));
    }
    blocks.add(new Note(jmh.method()));
    return new Section(
        title,
        "Microseconds to take and close a snapshot of 1,000 (small) or 1,000,000 (large) entries; lower is better. Caffeine has none, so its map is copied into a HashMap, which is not atomic.",
        blocks);
  }

  public static Section measureWriting(Jmh jmh, List<Writing> rows, int threads) {
    String title = "Writing with a snapshot open, on " + Numbers.count(threads, "thread");
    List<Trial> trials = new ArrayList<>();
    for (Writing row : rows) {
      trials.add(row.workload.trial(Contender.LATCHKEY, threads));
      trials.add(row.trial(Contender.LATCHKEY, threads));
    }
    var results = jmh.run(title, trials).values().iterator();
    List<List<Cell>> lines = new ArrayList<>();
    for (Writing row : rows) {
      Estimate none = results.next().score();
      Estimate open = results.next().score();
      lines.add(
          List.of(
              Cell.of(row.label()),
              Cell.of(none.text()),
              Cell.of(open.text()),
              Cell.of(open.over(none).text())));
    }
    return new Section(
        title,
        "Latchkey's millions of operations a second; higher is better. A new snapshot is taken before each iteration and stays open to its end.",
        List.of(
            new Table(List.of("Row", "No snapshot", "Snapshot open", "Ratio"), 1, lines),
            new Note(jmh.method())));
  }
}
