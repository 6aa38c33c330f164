package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Expiry;
import dev.latchkey.Latchkey;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/** The code in docs/caching.md. */
final class Caching {
  private Caching() {}

  static void bounded() {
    Cache<String, byte[]> images =
        Latchkey.newBuilder()
            .maximumWeight(64 * 1024 * 1024)
            .weigher((String name, byte[] image) -> image.length)
            .expireAfterWrite(Duration.ofMinutes(10))
            .jitter(0.1) // each entry lives for 9 to 10 minutes
            .recordStats()
            .build();

    images.put("logo", new byte[2048]);
    System.out.println(images.getIfPresent("logo") != null); // true
    System.out.println(images.getIfPresent("banner") != null); // false
    System.out.println(images.stats().hitRate()); // 0.5
  }

  static void fakeClock() {
    AtomicLong nanos = new AtomicLong();
    Cache<String, Duration> leases =
        Latchkey.newBuilder()
            .expireAfter(Expiry.writing((String holder, Duration term) -> term))
            .removalListener((holder, term, cause) -> System.out.println(holder + " " + cause))
            .ticker(nanos::get)
            .executor(Runnable::run)
            .build();

    leases.put("ann", Duration.ofSeconds(30));
    leases.put("bob", Duration.ofHours(1));
    nanos.addAndGet(Duration.ofMinutes(1).toNanos());
    leases.cleanUp(); // prints "ann EXPIRED"
  }
}
