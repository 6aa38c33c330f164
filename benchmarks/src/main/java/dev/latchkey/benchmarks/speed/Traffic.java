package dev.latchkey.benchmarks.speed;

import com.google.common.math.IntMath;
import dev.latchkey.benchmarks.caches.Subject;
import dev.latchkey.benchmarks.keys.KeyType;
import dev.latchkey.benchmarks.keys.Zipf;
import dev.latchkey.benchmarks.report.Numbers;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * A cache's size, what it holds, and the seeded sequence of keys that it is asked for.
 *
 * @param skew the exponent of the Zipf distribution; with 0, every key is asked for once a lap
 * @param full whether keys that nobody asks for fill the rest of the cache
 */
record Traffic(KeyType keyType, int maximumSize, int distinctKeys, double skew, boolean full) {
  static final Traffic SERVICE = new Traffic(KeyType.STRINGS, 10_000, 4_000, 0.95, true);
  static final Traffic UNFILLED = new Traffic(KeyType.STRINGS, 10_000, 4_000, 0.95, false);
  static final Traffic SERVICE_CHURN = new Traffic(KeyType.STRINGS, 10_000, 200_000, 0.95, true);
  static final Traffic SKEWED = new Traffic(KeyType.SCATTERED, 1 << 16, 1 << 14, 0.99, true);
  static final Traffic CHURN = new Traffic(KeyType.SCATTERED, 1 << 16, 1 << 20, 0.99, true);
  static final Traffic ONE_KEY = new Traffic(KeyType.SCATTERED, 1 << 16, 1, 0.99, true);
  static final Traffic LARGE = new Traffic(KeyType.SCATTERED, 1 << 22, 1 << 22, 0, true);

  private static final int LEAST_LENGTH = 1 << 16;

  /** Few enough that checking them does not set the JIT compiler to work. */
  private static final int CHECKED_LOOKUPS = 1_000;

  private static final int MOST_REFILLS = 20;

  Traffic with(KeyType other) {
    return new Traffic(other, maximumSize, distinctKeys, skew, full);
  }

  /** Returns this traffic for another maximum, with keys in the same proportion to it. */
  Traffic scaledTo(int size) {
    long keys = distinctKeys == 1 ? 1 : Math.max(1, (long) distinctKeys * size / maximumSize);
    return new Traffic(keyType, size, Math.toIntExact(keys), skew, full);
  }

  /** Whether there are more keys than fit. */
  boolean churns() {
    return distinctKeys > maximumSize;
  }

  /** Returns a heap that holds the keys and any of the caches, and leaves room for garbage. */
  long heapMegabytes() {
    return 256L + Math.max(maximumSize, distinctKeys) / 4_000;
  }

  String describe() {
    return "a maximum of %s and %s %s, drawn %s"
        .formatted(
            Numbers.whole(maximumSize),
            Numbers.whole(distinctKeys),
            keyType.description(),
            skew == 0 ? "uniformly" : "Zipf(" + skew + ")");
  }

  /** Returns how many operations fill a cache that {@link #prepare} left empty. */
  int operationsToFill() {
    return churns() ? 8 * maximumSize : 0;
  }

  /** Returns the keys to ask for, a power of two of them. Unless it churns, fills the cache. */
  Object[] prepare(Subject cache) {
    Object[] stored = keyType.make(full ? Math.max(maximumSize, distinctKeys) : distinctKeys);
    Object[] asked =
        keyType == KeyType.COPIED_STRINGS
            ? keyType.make(distinctKeys)
            : Arrays.copyOf(stored, distinctKeys);
    Object[] sequence = sequence(shuffled(asked, 1).toArray());
    if (!churns()) {
      // In random order, so that popular keys are neither first nor last in their hash chains.
      shuffled(stored, 2).forEach(key -> cache.put(key, key));
      if (full && distinctKeys < maximumSize) {
        restoreEvicted(cache, Arrays.copyOf(stored, distinctKeys));
      }
    }
    cache.settledSize();
    return sequence;
  }

  /** Fails a measurement whose lookups were meant to hit and did not. */
  void verifyHits(Subject cache, Object[] sequence) {
    int sample = Math.min(sequence.length, CHECKED_LOOKUPS);
    long misses =
        Arrays.stream(sequence, 0, sample).filter(key -> cache.getIfPresent(key) == null).count();
    // A cache that bounds each of its segments cannot be filled to the last entry.
    if (misses > (distinctKeys == maximumSize ? sample / 50 : 0)) {
      throw new IllegalStateException(misses + " of " + sample + " lookups missed");
    }
  }

  private Object[] sequence(Object[] byPopularity) {
    int lap = IntMath.ceilingPowerOfTwo(distinctKeys);
    if (skew == 0) {
      return IntStream.range(0, lap).mapToObj(i -> byPopularity[i % distinctKeys]).toArray();
    }
    var zipf = new Zipf(distinctKeys, skew, 1);
    var sequence = new Object[Math.max(LEAST_LENGTH, 4 * lap)];
    Arrays.setAll(sequence, unused -> byPopularity[zipf.next()]);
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
