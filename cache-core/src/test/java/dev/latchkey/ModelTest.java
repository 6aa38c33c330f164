package dev.latchkey;

import static dev.latchkey.internal.Settings.UNSET;
import static dev.latchkey.testing.Call.await;
import static dev.latchkey.testing.Call.failureOf;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalLoadingCache;
import dev.latchkey.internal.store.Invariants;
import dev.latchkey.testing.FakeTicker;
import dev.latchkey.testing.HeldLoader;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Supplier;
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
    long refreshAt;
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
  private final List<Value> victims = new ArrayList<>();
  private final List<Value> noticed = new ArrayList<>();
  private final Set<Value> unclosed = new HashSet<>();
  private final List<Value> closed = new ArrayList<>();
  private final List<Lease<Value>> leases = new ArrayList<>();

  /** What the cache's own bulk loader will return. */
  private final Map<Key, Value> source = new HashMap<>();

  /** Weak keys are compared by identity, so each key has one instance. */
  private List<Key> instances;

  private boolean rejecting;
  private Random random;
  private LoadingCache<Key, Value> cache;
  private int keys;
  private int hashes;
  private int serial;
  private long now;
  private long heaviestVictim;

  /** The weight that a step of several writes may have freed after it had evicted. */
  private long freedLater;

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
    snapshots.forEach(frozen -> frozen.snapshot.close());
    leases.forEach(Lease::close);
    assertThat(unreported).isEmpty();

    assertThat(closed).containsExactlyInAnyOrderElementsOf(unclosed);
  }

  private void configure() {
    keys = 5 + random.nextInt(60);
    hashes = random.nextBoolean() ? keys : 1 + random.nextInt(4);
    instances = IntStream.range(0, keys).mapToObj(id -> new Key(id, hashes)).toList();
    settings.segments = 1 << random.nextInt(4);
    settings.policyBatch = settings.segments / 2;
    settings.lastEpoch = 6;
    settings.ticker = ticker;
    settings.executor = this::execute;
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
    settings.weakKeys = random.nextInt(4) == 0;
    int strength = random.nextInt(6);
    settings.weakValues = strength == 0;
    settings.softValues = strength == 1;
    settings.closer = strength > 2 ? closed::add : null;
    settings.evictionListener =
        random.nextInt(3) == 0 ? (key, value, cause) -> noticed.add(value) : null;
    int refresh = random.nextInt(4);
    settings.refreshAfterWrite = refresh == 0 ? lifetime() : UNSET;
    settings.refreshAfter =
        refresh == 1 ? (key, value) -> Duration.ofNanos(value.lifetime / 2) : null;
    settings.refreshBatch = random.nextInt(4);
    settings.refreshLinger = 3_600 * SECOND;
    settings.maximumRefreshes = 1 + random.nextInt(3);
    cache =
        new LocalLoadingCache<>(
            settings,
            CacheLoader.<Key, Value>bulk(
                asked -> asked.stream().collect(toMap(key -> key, source::get))));
  }

  private void execute(Runnable task) {
    if (rejecting) {
      throw new RejectedExecutionException("overloaded");
    }
    task.run();
  }

  private long lifetime() {
    return 1 + (random.nextLong(100 * SECOND) >> random.nextInt(20));
  }

  private void act() {
    Key key = key();
    Value old = current().get(key);
    Value value = value();
    switch (random.nextInt(26)) {
      case 0, 1, 2 -> {
        cache.put(key, value);
        store(key, value);
      }
      case 3, 4 -> assertEquals(read(key), cache.getIfPresent(key));
      case 5, 6 -> get(key, value, () -> cache.get(key, unused -> value));
      case 7 -> get(key, value, () -> cache.getAsync(key, unused -> completedFuture(value)).join());
      case 8 ->
          get(key, value, () -> cache.getAll(List.of(key), unused -> Map.of(key, value)).get(key));
      case 9 -> {
        assertEquals(old, cache.asMap().remove(key));
        model.remove(key);
      }
      case 10 -> {
        assertEquals(old, cache.asMap().putIfAbsent(key, value));
        load(key, value);
      }
      case 11 ->
          refreshed(
              cache.refresh(key, unused -> value).thenApply(got -> Map.of(key, got)),
              Map.of(key, value));
      case 12 -> update(key, value);
      case 13, 14 -> passTime();
      case 15 -> toggleSnapshot();
      case 16 -> invalidateTag(value.tag);
      case 17 -> {
        cache.asMap().compute(key, (unused, found) -> replace(old, found, value));
        store(key, value);
      }
      case 18 -> cleanUp();
      case 19 -> loadDerived(key, value);
      case 20 -> stallAndRecover(key, value);
      case 21, 22 -> toggleLease(key, value);
      case 23 -> refreshSeveral();
      case 24 -> rejecting = random.nextInt(4) == 0;
      default -> rareAct();
    }
  }

  private void passTime() {
    long nanos = lifetime() / 4;
    ticker.advance(Duration.ofNanos(nanos));
    now += nanos;
  }

  private boolean isDue(Key key) {
    return current().containsKey(key) && model.get(key).refreshAt <= now && !rejecting;
  }

  /** Checks a read whose loader gives {@code value}, and which refreshes an entry that is due. */
  private void get(Key key, Value value, Supplier<Value> call) {
    boolean due = isDue(key);
    Value found = load(key, value);
    Value result = call.get();
    if (due) {
      store(key, value);
    }
    assertEquals(due && !reported.contains(value) ? value : found, result);
  }

  private void refreshed(CompletableFuture<Map<Key, Value>> future, Map<Key, Value> values) {
    if (rejecting) {
      assertThat(failureOf(future)).isInstanceOf(RejectedExecutionException.class);
    } else {
      assertEquals(values, await(future));
      values.forEach(this::store);
    }
  }

  private void refreshSeveral() {
    source.clear();
    random.ints(1 + random.nextInt(6)).forEach(unused -> source.put(key(), value()));
    freedLater =
        source.keySet().stream()
            .filter(model::containsKey)
            .mapToLong(key -> weight(model.get(key).value))
            .sum();
    refreshed(cache.refreshAll(source.keySet()), source);
  }

  /** Loads a value that is made from another key's, and takes its tag. */
  private void loadDerived(Key key, Value plan) {
    Key other = key();
    Value part = value();
    if (other.equals(key) || current().containsKey(key)) {
      return;
    }
    Value derived =
        cache.get(
            key,
            unused -> {
              List<Value> got = new ArrayList<>();
              get(
                  other,
                  part,
                  () -> {
                    got.add(cache.get(other, same -> part));
                    return got.get(0);
                  });
              reconcile();
              return new Value(plan.serial, plan.weight, plan.lifetime, got.get(0).tag);
            });
    assertEquals(plan.serial, derived.serial);
    store(key, derived);
  }

  /** Leaves a load hanging while time passes and the cache changes. */
  private void stallAndRecover(Key key, Value value) {
    if (current().containsKey(key)) {
      return;
    }
    CompletableFuture<Value> query = new CompletableFuture<>();
    CompletableFuture<Value> caller = cache.getAsync(key, unused -> query);
    cache.getAsync(key, HeldLoader::never).cancel(false);
    boolean beaten = false;
    for (int steps = random.nextInt(4); steps > 0; steps--) {
      reconcile();
      beaten |= interfere(key, value.tag);
    }
    reconcile();

    query.complete(value);

    assertThat(await(caller)).isIn(value, beaten ? current().get(key) : value);
    if (beaten) {
      unreported.add(value);
      assertThat(reported).as("a beaten load is reported").contains(value);
    } else {
      store(key, value);
    }
  }

  /** Makes a change that does not wait for the key's load, and returns whether it beats that. */
  private boolean interfere(Key loading, String tag) {
    Key key = random.nextInt(3) == 0 ? loading : key();
    Value value = value();
    switch (random.nextInt(4)) {
      case 0 -> {
        cache.put(key, value);
        store(key, value);
      }
      case 1 -> {
        cache.invalidate(key);
        model.remove(key);
      }
      case 2 -> {
        // A tag also beats the load if it removes the key's stale value.
        boolean hadIt =
            model.containsKey(loading) && model.get(loading).value.tag.equals(value.tag);
        invalidateTag(value.tag);
        return settings.tags != null && (hadIt || value.tag.equals(tag));
      }
      default -> {
        passTime();
        return false;
      }
    }
    return key.equals(loading);
  }

  private void toggleLease(Key key, Value value) {
    if (leases.size() < 4 && random.nextBoolean() && !isDue(key)) {
      Lease<Value> lease = cache.lease(key, unused -> value);
      assertEquals(load(key, value), lease.value());
      leases.add(lease);
    } else if (!leases.isEmpty()) {
      leases.remove(random.nextInt(leases.size())).close();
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
      victims.add(value);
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
    if (settings.evictionListener != null) {
      assertEquals(victims.size(), noticed.size());
      assertEquals(Set.copyOf(victims), Set.copyOf(noticed));
    }
    reconcileClosings();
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
      assertThat(held + heaviestVictim + freedLater).isGreaterThan(settings.maximum);
    }
    reported.clear();
    victims.clear();
    noticed.clear();
    evicted.clear();
    sized.clear();
    heaviestVictim = 0;
    freedLater = 0;
  }

  /** A value is closed just when it has been reported and no lease or snapshot has it. */
  private void reconcileClosings() {
    if (settings.closer != null) {
      unclosed.addAll(reported);
      Set<Value> free = new HashSet<>(unclosed);
      leases.forEach(lease -> free.remove(lease.value()));
      snapshots.forEach(frozen -> frozen.expected.values().forEach(free::remove));
      assertEquals(free, Set.copyOf(closed));
      assertEquals(free.size(), closed.size());
      unclosed.removeAll(free);
      closed.clear();
    }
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
    entry.refreshAt =
        settings.refreshAfter != null
            ? now + value.lifetime / 2
            : after(now, settings.refreshAfterWrite);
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
    return instances.get(random.nextInt(keys));
  }

  private Value value() {
    return new Value(serial++, random.nextInt(6), lifetime(), "tag" + random.nextInt(8));
  }
}
