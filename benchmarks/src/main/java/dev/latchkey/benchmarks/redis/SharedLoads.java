package dev.latchkey.benchmarks.redis;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.benchmarks.jmh.Estimate;
import dev.latchkey.benchmarks.jmh.Jmh;
import dev.latchkey.benchmarks.jmh.Trial;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Numbers;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Table;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/** What the shared level costs a caller, and what it spares the source. */
final class SharedLoads {
  /** A round trip's time swings with the scheduler, so the two forks take many short turns. */
  static final Jmh.Effort EFFORT = new Jmh.Effort(1, 40, 40, Duration.ofMillis(150));

  private static final int HEAP_MEGABYTES = 256;
  private static final int CALLERS = 10;
  private static final int KEYS = 20;
  private static final int LOAD_MILLIS = 20;

  /** The loads for each key, and the mean time until the last caller had its value. */
  record Burst(double loads, double millis) {}

  private SharedLoads() {}

  static Section measureHit(Jmh asked, int port) {
    Jmh jmh = asked.atMost(1, Integer.MAX_VALUE, Integer.MAX_VALUE);
    String title = "A shared hit";
    Map<String, String> parameters = Map.of("port", String.valueOf(port));
    List<Trial> pair =
        List.of(
            new Trial("bare GET", SharedHitBenchmark.class, "get", 1, parameters),
            new Trial("shared hit", SharedHitBenchmark.class, "sharedHit", 1, parameters));
    List<Estimate> times =
        jmh.runInTurns(pair, HEAP_MEGABYTES).stream().map(one -> one.score()).toList();
    List<Cell> row =
        cells(times.get(0).text(), times.get(1).text(), times.get(1).over(times.get(0)).text());
    return new Section(
        title,
        "Microseconds for one caller to get a value of %s bytes from Redis; lower is better. The shared hit is a whole get(key, loader) that misses locally."
            .formatted(SharedHitBenchmark.VALUE_BYTES),
        List.of(
            new Table(List.of("Lettuce GET", "Shared hit", "Ratio"), 0, List.of(row)),
            new Note(jmh.method())));
  }

  static Section measureSource(int port) {
    List<List<Cell>> rows = new ArrayList<>();
    shared(port, 3); // Warms the JVM up.
    for (int instances : List.of(1, 3, 10, 30)) {
      Burst alone = burst(caches(instances));
      Burst shared = shared(port, instances);
      rows.add(
          cells(
              String.valueOf(instances),
              Numbers.fixed(alone.loads(), 2),
              Numbers.fixed(shared.loads(), 2),
              Numbers.fixed(alone.millis(), 0),
              Numbers.fixed(shared.millis(), 0)));
    }
    return new Section(
        "The source's load",
        "Loads for each cold key that %s callers on every instance ask for at once, and the milliseconds until the last has its value; lower is better."
            .formatted(CALLERS),
        List.of(
            new Table(
                List.of(
                    "Instances", "Loads, alone", "Loads, shared", "Time, alone", "Time, shared"),
                0,
                rows),
            new Note(
                "The mean of %s keys, each taking %s ms to load. The instances share a JVM, each with its own connections and default settings."
                    .formatted(KEYS, LOAD_MILLIS))));
  }

  static Burst shared(int port, int instances) {
    List<Cache<String, String>> caches = caches(instances);
    try (var shared = new SharedInstances(port, caches)) {
      return burst(caches);
    }
  }

  private static List<Cache<String, String>> caches(int count) {
    Latchkey<Object, Object> builder = Latchkey.newBuilder();
    builder.expireAfterWrite(SharedInstances.LIFETIME);
    return Stream.<Cache<String, String>>generate(builder::build).limit(count).toList();
  }

  private static Burst burst(List<Cache<String, String>> caches) {
    var loads = new AtomicInteger();
    ExecutorService threads = Executors.newFixedThreadPool(CALLERS * caches.size());
    long start = System.nanoTime();
    try {
      for (int i = 0; i < KEYS; i++) {
        String key = "key-" + i;
        List<CompletableFuture<?>> calls = new ArrayList<>();
        for (int caller = 0; caller < CALLERS * caches.size(); caller++) {
          Cache<String, String> cache = caches.get(caller % caches.size());
          calls.add(CompletableFuture.runAsync(() -> cache.get(key, k -> load(k, loads)), threads));
        }
        calls.forEach(CompletableFuture::join);
      }
      return new Burst((double) loads.get() / KEYS, (System.nanoTime() - start) / 1e6 / KEYS);
    } finally {
      threads.shutdown();
    }
  }

  private static String load(String key, AtomicInteger loads) {
    loads.incrementAndGet();
    long end = System.nanoTime() + MILLISECONDS.toNanos(LOAD_MILLIS);
    for (long left; (left = end - System.nanoTime()) > 0; ) {
      LockSupport.parkNanos(left);
    }
    return key;
  }

  private static List<Cell> cells(String... texts) {
    return Stream.of(texts).map(Cell::of).toList();
  }
}
