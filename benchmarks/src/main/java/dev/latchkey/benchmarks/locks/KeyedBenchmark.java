package dev.latchkey.benchmarks.locks;

import com.google.common.util.concurrent.Striped;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.KeyedLock;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** Locks a random key and increments that key's counter. */
@State(Scope.Benchmark)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // JMH calls the set-up method.
public class KeyedBenchmark {
  static final int KEYS = 16_384;
  static final int STRIPES = 1_024;

  @Param("KeyedLock")
  String lock;

  private final Integer[] keys = IntStream.range(0, KEYS).boxed().toArray(Integer[]::new);
  private final long[] counts = new long[KEYS];
  private Consumer<Integer> increment;

  @Setup
  public void create() {
    increment =
        switch (lock) {
          case "KeyedLock" -> under(new KeyedLock<Integer>());
          case "Striped.lock" -> under(Striped.lock(STRIPES));
          case "Striped.lazyWeakLock" -> under(Striped.lazyWeakLock(STRIPES));
          default -> throw new IllegalArgumentException("No keyed lock is called " + lock);
        };
  }

  @Benchmark
  public void increment() {
    increment.accept(keys[ThreadLocalRandom.current().nextInt(KEYS)]);
  }

  private Consumer<Integer> under(KeyedLock<Integer> locks) {
    return key -> {
      try (Guard guard = locks.acquire(key)) {
        counts[key]++;
      }
    };
  }

  private Consumer<Integer> under(Striped<Lock> stripes) {
    return key -> {
      Lock stripe = stripes.get(key);
      stripe.lock();
      try {
        counts[key]++;
      } finally {
        stripe.unlock();
      }
    };
  }
}
