package dev.latchkey.benchmarks.speed;

import dev.latchkey.benchmarks.caches.LoadingSubject;
import dev.latchkey.benchmarks.caches.Subject;
import java.util.Arrays;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** One thread's use of a cache: its place in the shared sequence of keys, and what it counted. */
final class Caller {
  private static final int BLOCK_BITS = 12;
  private static final int PADDING = 16;
  private static final int POSITION = PADDING;
  private static final int MISSES = PADDING + 1;

  final Subject cache;

  /** The position and the misses, in the middle, where no other object shares their cache line. */
  private final long[] counts = new long[2 * PADDING + 2];

  // Made once, since a lambda at the call would allocate.
  @SuppressWarnings("UnnecessaryLambda")
  final Function<Object, Object> loader =
      key -> {
        missed();
        return key;
      };

  private final Object[] keys;
  private final int skip;
  private Object[] values = {};

  /** The threads start evenly spread over the sequence. */
  Caller(Subject cache, Object[] keys, int thread, int threads) {
    this.cache = cache;
    this.keys = keys;
    counts[POSITION] = (long) keys.length / threads * thread;
    skip = (2 * thread) << BLOCK_BITS;
  }

  LoadingSubject service() {
    return (LoadingSubject) cache;
  }

  int position() {
    return (int) counts[POSITION];
  }

  long misses() {
    return counts[MISSES];
  }

  void missed() {
    counts[MISSES]++;
  }

  Object next() {
    return keys[(int) counts[POSITION]++ & (keys.length - 1)];
  }

  /**
   * Walks the blocks of the sequence in an order of this thread's own. In one order, a thread that
   * came up behind another would hit on all that it had loaded, and so stay right behind it.
   */
  Object nextApart() {
    int step = (int) counts[POSITION]++;
    int start = (step >>> BLOCK_BITS) * skip;
    return keys[(start + step) & (keys.length - 1)];
  }

  /**
   * Makes values for two laps of the sequence. So no put allocates, and none stores the value that
   * is already there, which a cache could skip.
   */
  void makeValues() {
    values = new Object[2 * keys.length];
    Arrays.setAll(values, unused -> new Object());
  }

  Object value() {
    return values[position() & (values.length - 1)];
  }

  /** Counts a miss. Looking at the value also keeps the compiler from dropping the call. */
  void found(@Nullable Object value) {
    if (value == null) {
      missed();
    }
  }
}
