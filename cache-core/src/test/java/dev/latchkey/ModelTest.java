package dev.latchkey;

import static dev.latchkey.internal.Settings.UNSET;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.internal.store.Invariants;
import dev.latchkey.testing.FakeTicker;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Plays random operations and clock steps, under random settings, against a plain map with
 * deadlines. The model cannot know which entries eviction picks, so it learns that from the
 * listener, and checks only that each eviction was needed.
 */
class ModelTest {
  private static final int SEEDS = Integer.getInteger("model.seeds", 400);
  private static final int STEPS = 400;
  private static final long SECOND = 1_000_000_000L;
  private static final long NEVER = Long.MAX_VALUE;

  /** Keys with few distinct hashes, so that buckets become trees. */
  private record Key(int id, int hashes) implements Comparable<Key> {
    @Override
    public int hashCode() {
      return id % hashes;
    }

    @Override
    public int compareTo(Key other) {
      return Integer.compare(id, other.id);
    }
  }

  /** Each value is stored once, so that its removal can be told from every other. */
  private record Value(int serial, int weight, long lifetime, String tag) {}

  private static final class Entry {
    Value value;
    long writtenAt;
    long deadline;
  }

  private record Frozen(Snapshot<Key, Value> snapshot, Map<Key, Value> expected) {}

  private final FakeTicker ticker = new FakeTicker();
  private final Settings<Key, Value> settings = new Settings<>();
  private final Map<Key, Entry> model = new HashMap<>();
  private final Set<Value> unreported = new HashSet<>();
  private final List<Frozen> snapshots = new ArrayList<>();
  private final Map<Key, Value> evicted = new HashMap<>();
  private final List<Value> reported = new ArrayList<>();
  private final List<Value> sized = new ArrayList<>();
  private Random random;
  private Cache<Key, Value> cache;
  private int keys;
  private int hashes;
  private int serial;
  private long now;
  private long heaviestVictim;

  static IntStream seeds() {
    return IntStream.range(0, SEEDS);
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void behavesLikeAMapWithDeadlines(int seed) {
    random = new Random(seed * 0x9E3779B97F4A7C15L);
    configure();
    for (int step = 0; step < STEPS; step++) {
      act();
      reconcile();
      if (step % 40 == 0) {
        assertEquals(current(), Map.copyOf(cache.asMap()));
        Invariants.check(cache);
        snapshots.forEach(this::checkSnapshot);
      }
    }
    cache.invalidateAll();
    reconcile();
    snapshots.forEach(this::checkSnapshot);
    assertThat(unreported).isEmpty();
  }

  private void configure() {
    keys = 5 + random.nextInt(60);
    hashes = random.nextBoolean() ? keys : 1 + random.nextInt(4);
    settings.minSegments = 1 << random.nextInt(4);
    settings.lastEpoch = 6;
    settings.ticker = ticker;
    settings.executor = Runnable::run;
    settings.recordStats = random.nextBoolean();
    settings.listener = this::onRemoval;
    if (random.nextInt(3) > 0) {
      settings.maximum = random.nextInt(keys);
      settings.weigher = random.nextBoolean() ? (key, value) -> value.weight : null;
    }
    int rules = random.nextInt(6);
    settings.expireAfterWrite = rules == 1 || rules == 3 ? lifetime() : UNSET;
    settings.expireAfterAccess = rules == 2 || rules == 3 ? lifetime() : UNSET;
    if (rules == 4) {
      settings.expiry = Expiry.accessing((key, value) -> Duration.ofNanos(value.lifetime));
    }
    settings.staleIfError = random.nextInt(4) == 0 ? lifetime() : 0;
    settings.tags = random.nextBoolean() ? (key, value) -> Set.of(value.tag) : null;
    cache = new LocalCache<>(settings);
  }

  private long lifetime() {
    return 1 + (random.nextLong(100 * SECOND) >> random.nextInt(20));
  }

  private void act() {
    Key key = key();
    Value old = current().get(key);
    Value value = value();
    switch (random.nextInt(20)) {
      case 0, 1, 2 -> {
        cache.put(key, value);
        store(key, value);
      }
      case 3, 4 -> assertEquals(read(key), cache.getIfPresent(key));
      case 5, 6 -> assertEquals(load(key, value), cache.get(key, unused -> value));
      case 7 ->
          assertEquals(
              load(key, value),
              cache.getAsync(key, unused -> CompletableFuture.completedFuture(value)).join());
      case 8 ->
          assertEquals(
              Map.of(key, load(key, value)),
              cache.getAll(List.of(key), unused -> Map.of(key, value)));
      case 9 -> {
        assertEquals(old, cache.asMap().remove(key));
        model.remove(key);
      }
      case 10 -> {
        assertEquals(old, cache.asMap().putIfAbsent(key, value));
        load(key, value);
      }
      case 11 -> {
        assertEquals(value, cache.refresh(key, unused -> value).join());
        store(key, value);
      }
      case 12 -> update(key, value);
      case 13, 14 -> {
        long nanos = lifetime() / 4;
        ticker.advance(Duration.ofNanos(nanos));
        now += nanos;
      }
      case 15 -> toggleSnapshot();
      case 16 -> invalidateTag(value.tag);
      case 17 -> {
        cache.asMap().compute(key, (unused, found) -> replace(old, found, value));
        store(key, value);
      }
      case 18 -> cleanUp();
      default -> rareAct();
    }
  }

  private static Value replace(Value expected, Value found, Value next) {
    assertEquals(expected, found);
    return next;
  }

  private void rareAct() {
    if (random.nextBoolean() && settings.maximum != UNSET) {
      settings.maximum = random.nextInt(keys);
      cache.policy().eviction().orElseThrow().setMaximum(settings.maximum);
    } else if (random.nextInt(3) == 0) {
      Map<Key, Value> entries = new HashMap<>();
      random.ints(random.nextInt(keys)).forEach(unused -> entries.put(key(), value()));
      cache.replaceAll(entries);
      model.clear();
      entries.forEach(this::store);
    }
  }

  private void update(Key key, Value value) {
    Key other = key();
    Value otherValue = current().get(other);
    cache.update(
        List.of(key, other),
        map -> {
          assertEquals(otherValue, map.remove(other));
          map.put(key, value);
        });
    model.remove(other);
    store(key, value);
  }

  private void invalidateTag(String tag) {
    if (settings.tags != null) {
      cache.invalidateTag(tag);
      model.values().removeIf(entry -> entry.value.tag.equals(tag));
    }
  }

  private void cleanUp() {
    cache.cleanUp();
    long kept = settings.staleIfError;
    assertEquals(
        model.values().stream().filter(entry -> entry.deadline > now - kept).count(),
        cache.estimatedSize());
  }

  private void toggleSnapshot() {
    if (snapshots.size() < 4 && random.nextBoolean()) {
      snapshots.add(new Frozen(cache.snapshot(), current()));
    } else if (!snapshots.isEmpty()) {
      Frozen frozen = snapshots.remove(random.nextInt(snapshots.size()));
      checkSnapshot(frozen);
      frozen.snapshot.close();
    }
  }

  private void checkSnapshot(Frozen frozen) {
    List<Map.Entry<Key, Value>> entries = new ArrayList<>(frozen.snapshot.entrySet());
    assertEquals(frozen.expected.size(), entries.size());
    assertEquals(frozen.expected.size(), frozen.snapshot.size());
    assertEquals(frozen.expected.entrySet(), Set.copyOf(entries));
    Key key = key();
    assertEquals(frozen.expected.get(key), frozen.snapshot.get(key));
  }

  private void onRemoval(Key key, Value value, RemovalCause cause) {
    reported.add(value);
    if (cause.wasEvicted()) {
      // A victim that had expired, but was kept as a stale value, is reported as expired.
      heaviestVictim = Math.max(heaviestVictim, weight(value));
      evicted.merge(key, value, (first, second) -> first.serial > second.serial ? first : second);
    }
    if (cause == RemovalCause.SIZE) {
      sized.add(value);
    }
  }

  /** Applies the step's removals to the model, and checks that each was due and came once. */
  private void reconcile() {
    for (Value value : reported) {
      assertThat(unreported.remove(value)).as("%s is reported once", value).isTrue();
    }
    evicted.forEach(
        (key, value) -> {
          Entry entry = model.get(key);
          if (entry != null && entry.value.equals(value)) {
            assertThat(entry.deadline <= now || sized.contains(value)).as("expired").isTrue();
            model.remove(key);
          }
        });
    if (!sized.isEmpty()) {
      // Putting back the heaviest victim must overfill the cache, or one victim was needless.

      long held = unreported.stream().mapToLong(this::weight).sum();
      assertThat(held + heaviestVictim).isGreaterThan(settings.maximum);
    }
    reported.clear();
    evicted.clear();
    sized.clear();
    heaviestVictim = 0;
  }

  private long weight(Value value) {
    return settings.weigher == null ? 1 : value.weight;
  }

  private Map<Key, Value> current() {
    Map<Key, Value> current = new HashMap<>();
    model.forEach(
        (key, entry) -> {
          if (entry.deadline > now) {
            current.put(key, entry.value);
          }
        });
    return current;
  }

  private Value load(Key key, Value value) {
    Value present = read(key);
    if (present == null) {
      store(key, value);
    }
    return present == null ? value : present;
  }

  private Value read(Key key) {
    Entry entry = model.get(key);
    if (entry == null || entry.deadline <= now) {
      return null;
    }
    renew(entry);
    return entry.value;
  }

  private void store(Key key, Value value) {
    Entry entry = new Entry();
    entry.value = value;
    entry.writtenAt = now;
    renew(entry);
    model.put(key, entry);
    unreported.add(value);
  }

  private void renew(Entry entry) {
    entry.deadline =
        settings.expiry != null
            ? now + entry.value.lifetime
            : Math.min(
                after(entry.writtenAt, settings.expireAfterWrite),
                after(now, settings.expireAfterAccess));
  }

  private static long after(long start, long rule) {
    return rule == UNSET ? NEVER : start + rule;
  }

  private Key key() {
    return new Key(random.nextInt(keys), hashes);
  }

  private Value value() {
    return new Value(serial++, random.nextInt(6), lifetime(), "tag" + random.nextInt(8));
  }
}
