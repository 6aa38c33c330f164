package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.caches.Feature;
import dev.latchkey.benchmarks.caches.Row;
import dev.latchkey.benchmarks.jmh.Trial;
import java.util.Map;

/** A row of the throughput table: a method of {@link ThroughputBenchmark} on some traffic. */
public enum Workload implements Row {
  READ("read", Traffic.SKEWED, Feature.NONE, "all hits"),
  MIXED("mixed", Traffic.SKEWED, Feature.NONE, "one in four a put"),
  WRITE("write", Traffic.SKEWED, Feature.NONE, "all puts"),
  CHURN("churn", Traffic.CHURN, Feature.NONE, "put on a miss"),
  CHURN_LOADER("churnByLoader", Traffic.CHURN, Feature.NONE, "load on a miss"),
  READ_LOADER("readByLoader", Traffic.SKEWED, Feature.NONE, "get with a loader"),
  READ_STATS("read", Traffic.SKEWED, Feature.STATISTICS, "statistics on"),
  READ_EXPIRY("read", Traffic.SKEWED, Feature.EXPIRY_AFTER_WRITE, "after write, exact clock"),
  READ_EXPIRY_COARSE(
      "read", Traffic.SKEWED, Feature.EXPIRY_AFTER_WRITE_COARSE, "after write, coarse clock"),
  READ_ACCESS(
      "read", Traffic.SKEWED, Feature.EXPIRY_AFTER_ACCESS, "expiry after access, exact clock"),
  READ_ACCESS_COARSE(
      "read",
      Traffic.SKEWED,
      Feature.EXPIRY_AFTER_ACCESS_COARSE,
      "expiry after access, coarse clock"),
  READ_SCATTERED("read", Traffic.SCATTERED, Feature.NONE, "random Integer keys"),
  READ_STRINGS("read", Traffic.STRINGS, Feature.NONE, "String keys"),
  READ_LARGE("read", Traffic.LARGE, Feature.NONE, "4,194,304 entries, uniform"),
  READ_HOT("read", Traffic.ONE_KEY, Feature.NONE, "one key"),
  MIXED_HOT("mixed", Traffic.ONE_KEY, Feature.NONE, "one key, one in four a put");

  private final String method;
  final Traffic traffic;
  final Feature feature;
  final String description;

  Workload(String method, Traffic traffic, Feature feature, String description) {
    this.method = method;
    this.traffic = traffic;
    this.feature = feature;
    this.description = description;
  }

  @Override
  public boolean inShortForm() {
    return compareTo(CHURN) <= 0;
  }

  @Override
  public boolean runsOn(Contender contender) {
    return contender.supports(feature);
  }

  @Override
  public Trial trial(Contender contender, int threads) {
    return trial(contender, threads, /* snapshotOpen= */ false);
  }

  Trial trial(Contender cache, int threads, boolean snapshotOpen) {
    return new Trial(
        label() + ", " + cache.label() + (snapshotOpen ? " with a snapshot open" : ""),
        ThroughputBenchmark.class,
        method,
        threads,
        Map.of(
            "contender",
            cache.name(),
            "workload",
            name(),
            "snapshotOpen",
            String.valueOf(snapshotOpen)));
  }
}
