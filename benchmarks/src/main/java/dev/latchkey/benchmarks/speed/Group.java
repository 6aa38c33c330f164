package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.report.Numbers;

/** A table of throughput rows. */
enum Group {
  SERVICE("Service rows", "map and clock"),
  FEATURES("Hits with other features", "plain hit"),
  OTHER("Other throughput", Contender.MAP.label());

  final String title;
  private final String ceiling;

  Group(String title, String ceiling) {
    this.title = title;
    this.ceiling = ceiling;
  }

  /** Returns a column's name. The map's place goes to whatever is the limit in this table. */
  String name(Contender cache) {
    return cache == Contender.MAP ? ceiling : cache.label();
  }

  /** Says how the rows are set up. */
  String describe(ThroughputOptions choices) {
    boolean plain = this == OTHER;
    Traffic churn = choices.traffic(plain ? Workload.CHURN : Workload.SERVICE_CHURN);
    return "Unless a row says otherwise: a full %s, %s. %s \"Inline\" marks where Caffeine was faster with a same-thread executor than with its default one."
        .formatted(
            plain ? "cache bounded by size alone" : "loading cache with statistics on",
            choices.traffic(plain ? Workload.READ : Workload.SERVICE_HIT).describe(),
            this == FEATURES
                ? "Entries expire after write, as in service-hit, which is the plain hit."
                : "Churn draws from " + Numbers.whole(churn.distinctKeys()) + " keys.");
  }
}
