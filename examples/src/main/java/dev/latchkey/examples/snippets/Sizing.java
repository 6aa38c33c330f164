package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.util.OptionalDouble;

/** The code in docs/eviction.md. */
final class Sizing {
  private Sizing() {}

  static double hitRateOfALoopAtTwiceTheSize() {
    Cache<Integer, String> pages =
        Latchkey.newBuilder().maximumSize(5_000).recordSizeAdvice().build();
    for (int i = 0; i < 200_000; i++) {
      pages.get(i % 8_000, id -> "page " + id);
    }

    // The hit rate is about 0.6. At twice the size it would be over 0.9.
    OptionalDouble doubled = pages.policy().eviction().orElseThrow().hitRateAt(2);
    return doubled.orElseThrow();
  }
}
