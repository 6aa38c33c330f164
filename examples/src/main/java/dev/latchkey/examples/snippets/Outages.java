package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;

/** The code in docs/outages.md. */
final class Outages {
  private Outages() {}

  record Played(Cache<String, Integer> prices, AtomicLong nanos) {}

  static Played outage(Function<String, Integer> failingQuery) {
    AtomicLong nanos = new AtomicLong(); // a fake clock, to play an outage
    Cache<String, Integer> prices =
        Latchkey.newBuilder()
            .maximumSize(10_000)
            .expireAfterWrite(Duration.ofMinutes(5))
            .staleIfError(Duration.ofHours(1)) // an expired value stands in for a failed load
            .retryBackoff(Duration.ofSeconds(1), Duration.ofMinutes(1)) // 1 s, 2 s, 4 s, ...
            .cacheAbsenceFor(Duration.ofSeconds(30)) // remember that a loader returned null
            .ticker(nanos::get)
            .build();

    prices.put("tea", 3);
    nanos.addAndGet(Duration.ofMinutes(6).toNanos()); // it expires
    System.out.println(prices.get("tea", failingQuery)); // 3
    return new Played(prices, nanos);
  }
}
