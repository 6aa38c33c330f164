package dev.latchkey.examples.snippets;

import dev.latchkey.AsyncCache;
import dev.latchkey.AsyncLoadingCache;
import dev.latchkey.Latchkey;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** The code in docs/async.md. */
final class Futures {
  private Futures() {}

  static void loading(Function<String, CompletableFuture<Integer>> fetchPrice) {
    AsyncLoadingCache<String, Integer> prices =
        Latchkey.newBuilder()
            .maximumSize(10_000)
            .expireAfterWrite(Duration.ofMinutes(10))
            .buildAsync((product, executor) -> fetchPrice.apply(product));

    CompletableFuture<String> label = prices.get("tea").thenApply(price -> "$" + price);
    System.out.println(label.join()); // $3
    System.out.println(prices.getAll(List.of("tea", "coffee")).join()); // {tea=3, coffee=6}

    prices.synchronous().invalidate("tea");
  }

  static void storing() {
    AsyncCache<String, Integer> prices = Latchkey.newBuilder().buildAsync();
    CompletableFuture<Integer> quote = new CompletableFuture<>();

    prices.put("tea", quote);
    CompletableFuture<Integer> price = prices.get("tea", product -> 0); // waits for the quote
    quote.complete(4);

    System.out.println(price.join()); // 4
  }
}
