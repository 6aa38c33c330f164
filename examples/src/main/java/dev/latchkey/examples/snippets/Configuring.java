package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.ConcurrentStatsCounter;
import dev.latchkey.Latchkey;
import dev.latchkey.Scheduler;
import dev.latchkey.StatsCounter;

/** The code in docs/caching.md for settings as text, and for a counter of your own. */
final class Configuring {
  private Configuring() {}

  static void fromText() {
    Cache<String, Integer> prices =
        Latchkey.from("maximumSize=10_000, expireAfterWrite=10m, recordStats")
            .scheduler(Scheduler.systemScheduler())
            .build();

    System.out.println(prices.policy().eviction().orElseThrow().getMaximum()); // 10000
  }

  static void sharedCounter() {
    StatsCounter total = new ConcurrentStatsCounter();
    Cache<String, Integer> prices = Latchkey.newBuilder().recordStats(() -> total).build();
    Cache<String, Integer> stock = Latchkey.newBuilder().recordStats(() -> total).build();

    prices.get("tea", product -> 3);
    stock.get("tea", product -> 40);
    System.out.println(total.snapshot().missCount()); // 2
  }
}
