package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.util.Set;

/** The code in docs/tags.md. */
final class Tags {
  private Tags() {}

  static void byShop() {
    record Offer(String shop, String product) {}

    Cache<Integer, Offer> offers =
        Latchkey.newBuilder()
            .tags((Integer id, Offer o) -> Set.of("shop:" + o.shop(), "product:" + o.product()))
            .build();
    offers.put(1, new Offer("north", "tea"));
    offers.put(2, new Offer("north", "coffee"));
    offers.put(3, new Offer("south", "tea"));

    offers.invalidateTag("shop:north");

    System.out.println(offers.asMap().keySet()); // [3]
  }
}
