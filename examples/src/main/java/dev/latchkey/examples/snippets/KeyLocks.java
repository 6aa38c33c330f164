package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.lock.Guard;
import java.util.List;
import java.util.Map;

/** The code in docs/key-locks.md. */
final class KeyLocks {
  private KeyLocks() {}

  static void transfer() {
    Cache<String, Integer> stock = Latchkey.newBuilder().build();
    stock.putAll(Map.of("depot", 10, "shop", 1));

    stock.update(
        List.of("depot", "shop"),
        counts -> {
          counts.merge("depot", -3, Integer::sum);
          counts.merge("shop", 3, Integer::sum);
        });

    System.out.println(stock.getAllPresent(List.of("depot", "shop"))); // {depot=7, shop=4}
  }

  static void writeThrough(Cache<String, Integer> prices, Map<String, Integer> database) {
    try (Guard guard = prices.lock("tea")) { // so both get concurrent writes in the same order
      database.put("tea", 4);
      prices.put("tea", 4);
    }
  }
}
