package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Expiry;
import dev.latchkey.Latchkey;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/** The code in docs/caching.md. */
final class Caching {
  private Caching() {}

  static Cache<String, byte[]> weighted() {
    Cache<String, byte[]> images =
        Latchkey.newBuilder()
            .maximumWeight(64 * 1024 * 1024)
            .weigher((String name, byte[] image) -> image.length)
            .build();
    return images;
  }

  static void fakeClock() {
    AtomicLong nanos = new AtomicLong();
    Cache<String, Duration> permits =
        Latchkey.newBuilder()
            .expireAfter(Expiry.writing((String holder, Duration term) -> term))
            .removalListener((holder, term, cause) -> System.out.println(holder + " " + cause))
            .ticker(nanos::get)
            .executor(Runnable::run)
            .build();

    permits.put("ann", Duration.ofSeconds(30));
    permits.put("bob", Duration.ofHours(1));
    nanos.addAndGet(Duration.ofMinutes(1).toNanos());
    permits.cleanUp(); // prints "ann EXPIRED"
  }
}
