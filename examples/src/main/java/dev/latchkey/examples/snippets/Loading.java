package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.Policy;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** The code in docs/loading.md. */
final class Loading {
  private Loading() {}

  static void threeWays() {
    LoadingCache<String, Integer> lengths =
        Latchkey.newBuilder().maximumSize(1_000).build(word -> word.length());

    System.out.println(lengths.get("tea")); // 3
    System.out.println(lengths.getAll(List.of("tea", "coffee"))); // {tea=3, coffee=6}
    System.out.println(lengths.getAsync("cocoa").join()); // 5
    System.out.println(lengths.get("water", word -> 0)); // 0: a call may bring its own loader
  }

  static void writeBeatsLoad() {
    Cache<String, Integer> prices = Latchkey.newBuilder().build();
    CompletableFuture<Integer> slowQuery = new CompletableFuture<>();

    CompletableFuture<Integer> price = prices.getAsync("tea", key -> slowQuery);
    prices.put("tea", 4); // does not wait for the load
    slowQuery.complete(3); // too late to be stored

    System.out.println(price.join()); // 4
    System.out.println(prices.getIfPresent("tea")); // 4
  }

  static void fill(Cache<String, Integer> prices, Function<String, Integer> loadPrice) {
    Policy.Fill<Integer> fill = prices.policy().beginFill("tea"); // before reading the source
    boolean stored = fill.store(loadPrice.apply("tea"));
    System.out.println(stored); // false if "tea" was written or invalidated meanwhile
  }
}
