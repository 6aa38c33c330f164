package dev.latchkey.stress.soak;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.RemovalCause;
import dev.latchkey.Snapshot;
import dev.latchkey.lock.Wait;
import dev.latchkey.stress.Internals;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * One small cache under every kind of write. Unlike a {@link Round}, it moves values between keys,
 * has equal weak keys and a listener that stores again, and keeps books that need no memory and no
 * stack. So its steps can be run where either is about to run out.
 */
final class Churn {
  private static final int KEYS = 48;
  private static final int MAXIMUM = 40;
  private static final int TAGS = 3;

  /** The cache's own entries, the listener's backlog for so small a cache, and some to spare. */
  private static final int MOST_OPEN = 400;

  private static final Wait PATIENT = Wait.atMost(Duration.ofMinutes(2));

  /** Keys 2n and 2n + 1 are equal if they are weak. A third of the keys collide. */
  private record Name(int id) implements Comparable<Name> {
    @Override
    public boolean equals(Object other) {
      return other instanceof Name name && name.id == id;
    }

    @Override
    public int hashCode() {
      return id % 3 == 0 ? 0 : id;
    }

    @Override
    public int compareTo(Name other) {
      return Integer.compare(id, other.id);
    }
  }

  private static final class Handle {
    final int weight = Key.random(20) == 0 ? Key.random(2) * 2 * MAXIMUM : 1 + Key.random(2);
    final Set<String> tags = Set.of(Integer.toString(Key.random(TAGS)));

    /** Whether a call that handed it over has returned. */
    volatile boolean accepted;

    final AtomicInteger closes = new AtomicInteger();
  }

  private final String name;
  private final boolean mayFail;
  private final boolean stalled;
  private final Name[] keys = new Name[KEYS];
  private final Handle[] handles;
  private final AtomicInteger taken = new AtomicInteger();
  private final AtomicLong clock = new AtomicLong();
  private final ThreadLocal<Boolean> listening = ThreadLocal.withInitial(() -> false);
  private final Cache<Name, Handle> cache;
  private volatile String fault;

  /**
   * @param shape each of its low four bits switches a feature on
   * @param mayFail whether steps will run out of stack or memory
   */
  Churn(int shape, int values, boolean mayFail) {
    this.name = "churn " + shape;
    this.mayFail = mayFail;
    boolean weak = (shape & 1) != 0;
    stalled = (shape & 8) != 0 && !mayFail;
    Arrays.setAll(keys, index -> new Name(weak ? index / 2 : index));
    handles = Stream.generate(Handle::new).limit(values).toArray(Handle[]::new);
    Latchkey<Name, Handle> builder =
        Latchkey.newBuilder()
            .tags((Name key, Handle value) -> value.tags)
            .closer((Handle value) -> value.closes.incrementAndGet())
            .executor(stalled ? task -> {} : Runnable::run)
            .ticker(clock::get);
    if (weak) {
      builder.weakKeys();
    }
    if ((shape & 2) != 0) {
      builder.maximumWeight(MAXIMUM).weigher((key, value) -> value.weight);
    } else {
      builder.maximumSize(MAXIMUM).expireAfterWrite(Duration.ofNanos(300));
    }
    if ((shape & 4) != 0) {
      builder.evictionListener(this::evicted);
    }
    cache = builder.build();
  }

  private void evicted(Name key, Handle value, RemovalCause cause) {
    check(value.closes.get() == 0, "A value was closed before its eviction listener ran");
    if (mayFail || listening.get()) {
      return;
    }
    check(!Internals.holdsAnyKey(cache), "The eviction listener ran under a key's lock");
    listening.set(true);
    try {
      Calls.dawdle();
      if (Key.random(4) == 0 && hasValues()) {
        put(key, take());
      }
    } finally {
      listening.set(false);
    }
  }

  boolean hasValues() {
    return taken.get() < handles.length - 64;
  }

  private Handle take() {
    return handles[taken.getAndIncrement()];
  }

  private void check(boolean condition, String otherwise) {
    if (!condition) {
      fault = otherwise;
    }
  }

  private void put(Name key, Handle value) {
    cache.put(key, value, PATIENT);
    value.accepted = true;
  }

  /** Returns a random call. If it fails before it has changed anything, it can be run again. */
  Runnable nextStep() {
    clock.incrementAndGet();
    int index = Key.random(KEYS);
    Name key = keys[index];
    Name other = keys[index ^ (1 + Key.random(3))];
    Handle value = take();
    int choice = Key.random(64);
    return switch (choice < 48 ? choice % 4 : choice - 44) {
      case 0, 1 -> () -> put(key, value);
      case 2 -> () -> compute(key, value);
      case 3 -> () -> cache.update(List.of(key, other), map -> swap(map, key, other));
      case 4 -> () -> cache.lockAll(List.of(key, other), PATIENT).close();
      case 5 -> () -> cache.lock(key, PATIENT).close();
      case 6 -> () -> cache.invalidateTag(value.tags.iterator().next());
      case 7 -> cache::invalidateAll;
      case 8 -> this::rollBack;
      case 9 -> cache::cleanUp;
      case 10 -> () -> cache.policy().eviction().orElseThrow().setMaximum(MAXIMUM >> (index % 2));
      case 11, 12, 13 -> () -> load(key, value);
      default -> () -> cache.invalidate(key);
    };
  }

  private void compute(Name key, Handle value) {
    cache
        .asMap()
        .compute(
            key,
            (same, old) -> {
              checkOpen(old);
              return value;
            });
    value.accepted = true;
  }

  private void load(Name key, Handle value) {
    if (cache.get(key, same -> value) == value) {
      value.accepted = true;
    }
  }

  private void checkOpen(Handle value) {
    check(value == null || value.closes.get() == 0, "A closed value is in the cache");
  }

  private void swap(Map<Name, Handle> map, Name key, Name other) {
    Handle first = map.remove(key);
    Handle second = map.remove(other);
    checkOpen(first);
    checkOpen(second);
    map.compute(key, (same, none) -> second);
    map.compute(other, (same, none) -> first);
  }

  private void rollBack() {
    try (Snapshot<Name, Handle> snapshot = cache.snapshot()) {
      snapshot.values().forEach(this::checkOpen);
      cache.replaceAll(snapshot, PATIENT);
    }
  }

  /** Checks the cache once it is quiet, and stack and memory are back. Returns a fault, or null. */
  String audit() {
    check(Internals.isQuiet(cache), "A key is still claimed");
    cache.cleanUp();
    var bound = cache.policy().eviction().orElseThrow();
    List<Handle> present = List.copyOf(cache.asMap().values());
    present.forEach(this::checkOpen);
    long weight = present.stream().mapToLong(value -> bound.isWeighted() ? value.weight : 1).sum();
    check(present.size() == cache.estimatedSize(), "The size is miscounted");
    check(weight == bound.weightedSize().orElse(weight), "The weight is miscounted");
    check(weight <= bound.getMaximum(), "The cache is over its maximum");
    check(bound.hottest(KEYS).size() == present.size(), "The hottest entries are not all of them");
    check(unclosed() <= MOST_OPEN, "The listener's backlog does not follow the maximum");
    if (mayFail) {
      try (Snapshot<Name, Handle> snapshot = cache.snapshot()) {
        cache.replaceAll(snapshot, PATIENT);
      }
      check(cache.estimatedSize() == present.size(), "A rollback lost an entry");
    }
    IntStream.range(0, TAGS).forEach(tag -> cache.invalidateTag(Integer.toString(tag)));
    check(cache.estimatedSize() == 0, "An entry has outlived its tag");
    check(
        Stream.of(handles).allMatch(value -> value.closes.get() <= 1), "A value was closed twice");
    return fault == null ? null : name + ": " + fault;
  }

  /** Returns whether an audited cache has closed all that it can without its executor. */
  boolean hasClosedAll() {
    return stalled || unclosed() == 0;
  }

  private long unclosed() {
    return Stream.of(handles).filter(value -> value.accepted && value.closes.get() == 0).count();
  }

  @Override
  public String toString() {
    return name;
  }
}
