package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Ticker;
import java.time.Duration;

/** The code in docs/outages.md. */
final class Outages {
  private Outages() {}

  static Cache<String, Integer> resilient(Ticker clock) {
    Cache<String, Integer> prices =
        Latchkey.newBuilder()
            .maximumSize(10_000)
            .expireAfterWrite(Duration.ofMinutes(5))
            .staleIfError(Duration.ofHours(1)) // an expired value stands in for a failed load
            .retryBackoff(Duration.ofSeconds(1), Duration.ofMinutes(1)) // 1 s, 2 s, 4 s, ...
            .cacheAbsenceFor(Duration.ofSeconds(30)) // remember that a loader returned null
            .ticker(clock) // optional; a fake clock lets a test play an outage
            .build();
    return prices;
  }
}
