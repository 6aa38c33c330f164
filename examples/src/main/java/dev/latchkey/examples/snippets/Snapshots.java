package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Snapshot;

/** The code in docs/snapshots.md. */
final class Snapshots {
  private Snapshots() {}

  static void rollBack() {
    Cache<String, Integer> prices = Latchkey.newBuilder().build();
    prices.put("tea", 3);

    try (Snapshot<String, Integer> before = prices.snapshot()) {
      prices.put("tea", 300);
      prices.put("coffee", 500);
      System.out.println(before); // {tea=3}

      prices.replaceAll(before); // rolls the cache back
    }
    System.out.println(prices.asMap()); // {tea=3}
  }
}
