package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.Subject;
import dev.latchkey.benchmarks.keys.Keys;
import dev.latchkey.benchmarks.keys.Zipf;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;

/** A cache's size, what it holds, and the seeded sequence of keys that it is asked for. */
enum Traffic {
  SKEWED(1 << 16, 1 << 14, 1 << 16),
  SCATTERED(1 << 16, 1 << 14, 1 << 16),
  STRINGS(1 << 16, 1 << 14, 1 << 16),
  ONE_KEY(1 << 16, 1, 1 << 16),
  /** Every key once, in random order. */
  LARGE(1 << 22, 1 << 22, 1 << 22),
  /** More keys than fit. */
  CHURN(1 << 16, 1 << 20, 1 << 22);

  private static final double SKEW = 0.99;
  private static final int MOST_REFILLS = 20;

  final int maximumSize;
  private final int distinctKeys;

  /** A power of two. */
  private final int length;

  Traffic(int maximumSize, int distinctKeys, int length) {
    this.maximumSize = maximumSize;
    this.distinctKeys = distinctKeys;
    this.length = length;
  }

  /** Fills the cache to its maximum, and returns the sequence of keys to ask it for. */
  Object[] prepare(Subject cache) {
    Object[] stored = keys(Math.max(maximumSize, distinctKeys));
    // Callers seldom hold the very String that is stored, so a lookup has to compare characters.
    Object[] asked = this == STRINGS ? keys(distinctKeys) : Arrays.copyOf(stored, distinctKeys);
    Object[] byPopularity = shuffled(asked, 1).toArray();
    Object[] sequence = this == LARGE ? byPopularity : zipfian(byPopularity);
    if (this == CHURN) {
      Arrays.stream(sequence, 0, length / 8).forEach(key -> cache.get(key, missing -> missing));
    } else {
      // In random order, so that popular keys are neither first nor last in their hash chains.
      shuffled(stored, 2).forEach(key -> cache.put(key, key));
      if (this != LARGE) {
        restoreEvicted(cache, Arrays.copyOf(stored, distinctKeys));
      }
    }
    cache.settledSize();
    return sequence;
  }

  /** Fails a measurement whose lookups were meant to hit and did not. */
  void verify(Subject cache, Object[] sequence) {
    if (this == CHURN) {
      return;
    }
    int sample = Math.min(sequence.length, 1 << 16);
    long misses =
        Arrays.stream(sequence, 0, sample).filter(key -> cache.getIfPresent(key) == null).count();
    // A cache that bounds each of its segments cannot be filled to the last entry.
    if (misses > (this == LARGE ? sample / 100 : 0)) {
      throw new IllegalStateException(misses + " of " + sample + " lookups missed");
    }
  }

  private Object[] keys(int count) {
    return switch (this) {
      case STRINGS -> Keys.strings(count);
      case SCATTERED -> Keys.scattered(count);
      default -> Keys.ids(count);
    };
  }

  private Object[] zipfian(Object[] keys) {
    var zipf = new Zipf(distinctKeys, SKEW, 1);
    var sequence = new Object[length];
    Arrays.setAll(sequence, unused -> keys[zipf.next()]);
    return sequence;
  }

  /** A cache that bounds each of its segments evicts before it is full. */
  private static void restoreEvicted(Subject cache, Object[] keys) {
    boolean complete = false;
    for (int round = 0; round < MOST_REFILLS && !complete; round++) {
      cache.settledSize();
      complete = true;
      for (Object key : keys) {
        if (cache.getIfPresent(key) == null) {
          cache.put(key, key);
          complete = false;
        }
      }
    }
  }

  private static List<Object> shuffled(Object[] keys, long seed) {
    List<Object> copy = Arrays.asList(keys.clone());
    Collections.shuffle(copy, new Random(seed));
    return copy;
  }
}
