package dev.latchkey.examples.snippets;

import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.RefreshMode;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** The code in docs/refresh.md. */
final class Refreshing {
  private Refreshing() {}

  static LoadingCache<String, Integer> timed(Function<String, Integer> loadPrice) {
    LoadingCache<String, Integer> prices =
        Latchkey.newBuilder()
            .refreshAfterWrite(Duration.ofMinutes(1)) // a get of an older entry refreshes it
            .expireAfterWrite(Duration.ofMinutes(10)) // an entry that nobody gets expires
            .build(loadPrice::apply);

    prices.get("tea"); // waits for the first load, but not for a refresh
    return prices;
  }

  static void readersWait(LoadingCache<String, Integer> prices) {
    // The price has changed to 4, and no get may see the old one from here on.
    CompletableFuture<Integer> done = prices.refresh("tea", RefreshMode.READERS_WAIT);

    System.out.println(prices.get("tea")); // 4, after waiting for the refresh
    System.out.println(done.join()); // 4
  }
}
