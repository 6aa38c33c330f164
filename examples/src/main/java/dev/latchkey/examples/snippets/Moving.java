package dev.latchkey.examples.snippets;

import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;

/** The code in docs/moving-from-caffeine.md. */
final class Moving {
  private Moving() {}

  static void sameCalls(Function<String, Integer> loadPrice) {
    LoadingCache<String, Integer> prices =
        Latchkey.newBuilder() // was Caffeine.newBuilder()
            .maximumSize(10_000)
            .expireAfterWrite(5, TimeUnit.MINUTES)
            .refreshAfterWrite(Duration.ofMinutes(1))
            .build(loadPrice::apply);

    System.out.println(prices.get("tea"));
  }
}
