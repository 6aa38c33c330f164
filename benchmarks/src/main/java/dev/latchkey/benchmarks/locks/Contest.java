package dev.latchkey.benchmarks.locks;

import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.report.Numbers;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** A workload and the locks that run it, of which the first is the one that ratios refer to. */
enum Contest {
  INCREMENT(
      CounterBenchmark.class,
      "increment",
      "Lock, add one to a shared counter, unlock.",
      "ReentrantLock synchronized Mutex TtasLock TasLock ReentrantLock(fair) ArrayLock"),
  ELEVEN_TEST(
      CounterBenchmark.class,
      "elevenTest",
      "Test %s nine-digit numbers and count those that pass in one shared counter, which is checked"
              .formatted(Numbers.whole((long) CounterBenchmark.CHUNK * CounterBenchmark.CHUNKS))
          + " against a single-threaded count. An operation is one number.",
      "ReentrantLock synchronized ReentrantReadWriteLock Mutex TtasLock TasLock ArrayLock UpgradableLock"),
  READ_MOSTLY(
      CounterBenchmark.class,
      "readMostly",
      "Read a shared counter %d times for each increment."
          .formatted(CounterBenchmark.READS_PER_WRITE),
      "ReentrantReadWriteLock UpgradableLock Mutex"),
  KEYED(
      KeyedBenchmark.class,
      "increment",
      "Lock one of %s keys at random. Guava's Striped has %s stripes."
          .formatted(Numbers.whole(KeyedBenchmark.KEYS), Numbers.whole(KeyedBenchmark.STRIPES)),
      "Striped.lock Striped.lazyWeakLock KeyedLock"),
  LAZY(
      LazyBenchmark.class,
      "get",
      "Read a value that is already built.",
      "volatile Suppliers.memoize Lazy");

  private final Class<?> benchmark;
  private final String method;
  private final String locks;
  final String summary;

  Contest(Class<?> benchmark, String method, String summary, String locks) {
    this.benchmark = benchmark;
    this.method = method;
    this.summary = summary;
    this.locks = locks;
  }

  String label() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  List<String> locks() {
    return List.of(locks.split(" ", -1));
  }

  String baseline() {
    return locks().get(0);
  }

  /** Returns the name that {@code --only} matches. */
  String row(String lock) {
    return label() + "/" + lock;
  }

  Trial trial(String lock, int threads) {
    String label = lock + ", " + Numbers.count(threads, "thread");
    return new Trial(label, benchmark, method, threads, Map.of("lock", lock));
  }
}
