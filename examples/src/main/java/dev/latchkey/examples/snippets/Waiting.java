package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Wait;
import dev.latchkey.lock.WaitTimeoutException;
import java.time.Duration;
import java.util.function.Function;

/** The code in docs/waiting.md. */
final class Waiting {
  private Waiting() {}

  static void bounded(Cache<String, Integer> prices, Function<String, Integer> loadPrice) {
    CancellationToken shutdown = new CancellationToken(); // any thread may call shutdown.cancel()
    Wait briefly = Wait.atMost(Duration.ofMillis(200)).orUntil(shutdown);

    try {
      System.out.println(prices.get("tea", loadPrice, briefly));
    } catch (WaitTimeoutException e) {
      System.out.println("no price yet"); // the load goes on, and its result will be stored
    }
  }
}
