package dev.latchkey.stress.soak;

import dev.latchkey.RemovalCause;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.function.Supplier;
import java.util.function.ToLongFunction;

/**
 * Judges what a cache returns and reports, on a logical clock that is also the cache's ticker.
 *
 * <p>A write, invalidation or refresh notes the time before it starts, and once it has finished
 * makes that a <em>floor</em>. A read copies the floors before it starts, and must not return a
 * value from below them.
 */
final class Ledger {
  private static final int STORED = 1;
  private static final int REPORTED = 2;

  private final AtomicLong clock = new AtomicLong();
  private final AtomicLong floor = new AtomicLong();
  private final AtomicLongArray keyFloors = new AtomicLongArray(Key.COUNT);
  private final AtomicLongArray tagFloors = new AtomicLongArray(Value.TAGS + 1);

  /** Values known to have been stored or loaded, and not reported removed. */
  private final AtomicLong owed = new AtomicLong();

  /** Values that have been reported, and not closed. */
  private final AtomicLong unclosed = new AtomicLong();

  private final ToLongFunction<Value> longestLife;

  /** No value may be returned more than {@code longestLife} ticks after its write. */
  Ledger(ToLongFunction<Value> longestLife) {
    this.longestLife = longestLife;
  }

  long tick() {
    return clock.incrementAndGet();
  }

  long now() {
    return clock.get();
  }

  long owed() {
    return owed.get();
  }

  long unclosed() {
    return unclosed.get();
  }

  void outdate(Key key, long before) {
    keyFloors.accumulateAndGet(key.id(), before, Math::max);
  }

  void outdateTag(int tag, long before) {
    tagFloors.accumulateAndGet(tag, before, Math::max);
  }

  void outdateAll(long before) {
    floor.accumulateAndGet(before, Math::max);
  }

  /** Notes that a value is about to be written. */
  Value offer(Value value) {
    value.writers.incrementAndGet();
    value.written = true;
    return value;
  }

  /**
   * As {@link #offer}, for a value that is to come by a future. Its lifetime starts at a moment
   * that no writer sees.
   */
  Value promise(Value value) {
    value.writers.incrementAndGet();
    return value;
  }

  /** Notes that the write of an offered value, begun at {@code start}, has taken effect. */
  void wrote(Value value, long start) {
    value.asOf.accumulateAndGet(tick(), Math::max);
    value.writers.decrementAndGet();
    stored(value);
    outdate(value.key, start);
  }

  /**
   * Notes that the cache has been handed the value, and owes a report even if it never stores it.
   */
  void stored(Value value) {
    if (value != null && value.state.getAndUpdate(state -> state | STORED) == 0) {
      owed.incrementAndGet();
    }
  }

  void reported(Key key, Value value, RemovalCause cause) {
    int before = value.state.getAndUpdate(state -> state | REPORTED);
    require(value.key.equals(key), () -> value + " was reported under " + key);
    require((before & REPORTED) == 0, () -> value + " was reported again, as " + cause);
    value.reportedAt = tick();
    unclosed.incrementAndGet();
    if (before == STORED) {
      owed.decrementAndGet();
    }
  }

  void closed(Value value) {
    require(value.reportedAt != Value.NEVER, () -> value + " was closed before its report");
    require(!value.closed.getAndSet(true), () -> value + " was closed again");
    unclosed.decrementAndGet();
  }

  /** Checks a value that a lease or a snapshot holds. */
  static void requireOpen(Value value) {
    require(value == null || !value.closed.get(), () -> value + " was closed while in use");
  }

  /** Begins a read. Other keys than these are held to every floor but their own. */
  Read read(Collection<Key> keys) {
    return new Read(keys);
  }

  /**
   * Ends the soak itself, since a cache logs only some of what its listeners and refreshes throw.
   */
  static void require(boolean condition, Supplier<String> fault) {
    if (!condition) {
      Soak.judge(Thread.currentThread().getName(), new AssertionError(fault.get()));
    }
  }

  /** What had finished when a read began. */
  final class Read {
    private final long start = tick();
    private final long all = floor.get();
    private final long[] byTag = new long[tagFloors.length()];
    private final Map<Key, Long> byKey = new HashMap<>();

    private Read(Collection<Key> keys) {
      keys.forEach(key -> byKey.put(key, keyFloors.get(key.id())));
      for (int tag = 0; tag < byTag.length; tag++) {
        byTag[tag] = tagFloors.get(tag);
      }
    }

    /** Checks the result of a call that may have loaded it without storing it. */
    Value got(Key key, Value value) {
      if (value != null) {
        long asOf = value.freshness();
        require(value.key.equals(key), () -> value + " was returned for " + key);
        require(asOf > all, () -> value + " outlived the clearing at " + all);
        require(asOf > byTag[value.tag], () -> value + " outlived its tag at " + byTag[value.tag]);
        require(
            asOf > byKey.getOrDefault(key, 0L),
            () -> value + " outlived a change of its key at " + byKey.get(key));
        require(value.reportedAt > start, () -> value + " was returned after its removal");
        require(
            !value.written || start - asOf < longestLife.applyAsLong(value),
            () -> value + " had expired");
      }
      return value;
    }

    /** Checks a value that was in the cache. */
    Value found(Key key, Value value) {
      stored(value);
      return got(key, value);
    }
  }
}
