package dev.latchkey.examples.snippets;

import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Function;

/** The code in docs/limits.md. */
final class Limits {
  private Limits() {}

  static void ownExecutor(Function<String, Integer> loadPrice) {
    ExecutorService pool = Executors.newFixedThreadPool(256);
    LoadingCache<String, Integer> prices =
        Latchkey.newBuilder()
            .executor(pool)
            .loadTimeout(Duration.ofMinutes(1))
            .build(loadPrice::apply);

    System.out.println(prices.getAsync("tea").join()); // loaded on the pool
    pool.shutdown();
  }
}
