package dev.latchkey.redis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.LongSupplier;
import java.util.stream.IntStream;

/**
 * The source behind a {@link RandomFleetTest}, and the judge of its reads. Each key has a version,
 * which only rises. A value is its version and the time of its load.
 */
final class FleetSource {
  /** The longest {@code maxStaleness} of any release. */
  static final Duration BOUND = Duration.ofSeconds(3);

  static final List<String> KEYS = IntStream.range(0, 120).mapToObj(i -> "k" + i).toList();

  /** For the time between a loader's return and the cache's look at its clock. */
  private static final Duration AGE_SLACK = Duration.ofMillis(500);

  private static final long WRITTEN = -1;

  /** How many scripts the calls so far may have cost the whole fleet. */
  final LongAdder budget = new LongAdder();

  final LongAdder reads = new LongAdder();

  private final LongSupplier clock;
  private final Map<String, Row> rows = new ConcurrentHashMap<>();
  private final ReadWriteLock tagging = new ReentrantReadWriteLock();
  private boolean allHaveBothTags;

  private static final class Row {
    volatile long version;

    /** The latest version of which its writer's cache had been told by each time. */
    final NavigableMap<Long, Long> told = new ConcurrentSkipListMap<>(Map.of(Long.MIN_VALUE, 0L));
  }

  FleetSource(LongSupplier clock) {
    this.clock = clock;
  }

  /** Returns a key that has no tags, so that every release accepts its value. */
  String freshKey(int number) {
    return "fresh" + number;
  }

  static Set<String> tagsOf(String key, boolean both) {
    if (!key.startsWith("k")) {
      return Set.of();
    }
    return both ? Set.of(tagOf(key, "a", 20), tagOf(key, "b", 30)) : Set.of(tagOf(key, "a", 20));
  }

  private static String tagOf(String key, String kind, int count) {
    return kind + Integer.parseInt(key.substring(1)) % count;
  }

  /** A tag may stand for a key only while every instance gives it that tag. */
  void allHaveBothTags(boolean both) {
    tagging.writeLock().lock();
    try {
      allHaveBothTags = both;
    } finally {
      tagging.writeLock().unlock();
    }
  }

  private Row row(String key) {
    return rows.computeIfAbsent(key, unused -> new Row());
  }

  String load(String key) {
    long version = row(key).version;
    LockSupport.parkNanos(50_000); // Lets a write come between the read and the store.
    return version + "@" + clock.getAsLong();
  }

  static long versionOf(String value) {
    return Long.parseLong(value.substring(0, value.indexOf('@')));
  }

  boolean isCurrent(String key, String value) {
    return versionOf(value) == row(key).version;
  }

  /** Changes a row, tells the cache in one of a hundred ways, and returns the new version. */
  long write(String key, Cache<String, String> cache, int way) {
    Row row = row(key);
    tagging.readLock().lock();
    try {
      // Writers of a key take turns, or an older put could rightly land last.
      synchronized (row) {
        long version = row.version + 1;
        row.version = version;
        if (way == 0) {
          cache.invalidateAll();
        } else if (way < 15) {
          cache.invalidateTag(allHaveBothTags ? tagOf(key, "b", 30) : tagOf(key, "a", 20));
        } else if (way < 30) {
          cache.put(key, version + "@" + WRITTEN);
        } else {
          cache.invalidate(key);
        }
        // Each of three instances may carry it out, in every partition unless it is of one key.
        budget.add(3L * (way < 15 ? Keyspace.PARTITIONS : 1));
        row.told.put(clock.getAsLong(), version);
        return version;
      }
    } finally {
      tagging.readLock().unlock();
    }
  }

  /** Checks what a call that began at that time returned, in a cache with that lifetime. */
  void check(String key, String value, long began, Duration lifetime) {
    reads.increment();
    assertThat(versionOf(value))
        .as("the version of %s, at least that from before the bound", key)
        .isGreaterThanOrEqualTo(row(key).told.lowerEntry(began - BOUND.toNanos()).getValue());
    long loadedAt = Long.parseLong(value.substring(value.indexOf('@') + 1));
    if (loadedAt != WRITTEN) {
      assertThat(Duration.ofNanos(began - loadedAt))
          .as("the age of %s", key)
          .isLessThanOrEqualTo(lifetime.plus(AGE_SLACK));
    }
  }
}
