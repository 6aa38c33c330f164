package dev.latchkey.examples.snippets;

import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.function.Function;

/** The code in docs/waiting.md. */
final class Waiting {
  private Waiting() {}

  static LoadingCache<String, Integer> bounded(Function<String, Integer> loadPrice) {
    LoadingCache<String, Integer> prices =
        Latchkey.newBuilder().loadTimeout(Duration.ofMinutes(1)).build(loadPrice::apply);
    CancellationToken shutdown = new CancellationToken(); // any thread may call shutdown.cancel()
    Wait briefly = Wait.atMost(Duration.ofMillis(200)).orUntil(shutdown);

    try {
      System.out.println(prices.get("tea", briefly));
    } catch (WaitTimeoutException e) {
      System.out.println("no price yet"); // the load goes on, and its result will be stored
    }
    return prices;
  }
}
