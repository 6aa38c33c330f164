package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Snapshot;
import java.time.Duration;
import java.util.function.Function;

/** The README's first example. */
final class ReadmeExample {
  private ReadmeExample() {}

  static void run(Function<String, Integer> loadPrice) {
    Cache<String, Integer> prices =
        Latchkey.newBuilder().maximumSize(10_000).expireAfterWrite(Duration.ofMinutes(5)).build();

    Integer price = prices.get("tea", loadPrice); // concurrent callers share one load
    Integer newer = prices.refresh("tea", loadPrice).join(); // loads anew in the background

    try (Snapshot<String, Integer> before = prices.snapshot()) { // the same cost at any size
      prices.invalidate("tea"); // also beats a load that is under way
      System.out.println(price + " " + newer + " " + before.get("tea")); // the snapshot keeps it
    }
  }
}
