package dev.latchkey.spring;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The lookups of one cached call that missed, each with the fill that will store the result.
 *
 * <p>To a Spring cache, the put that follows a miss looks like any other. Where the starter cannot
 * call its cache directly, because a decorator or Spring's JSR-107 support is in between, it makes
 * this object the thread's current one around the lookup and again around the put. The cache then
 * reports its miss here, and finds the fill here, under whatever key the decorator gave it.
 *
 * <p>Misses are added before the method is called, and so before its result is put on any thread.
 */
final class Misses {
  private static final ThreadLocal<@Nullable Misses> CURRENT = new ThreadLocal<>();

  /** A used miss stays, so that a second put, as from a resubscribed Mono, is no write either. */
  private final List<Miss> misses = new CopyOnWriteArrayList<>();

  /** Whether a decorator may be holding the put back until its transaction commits. */
  private boolean mayBeDeferred;

  /** A cancellation may set it from any thread. */
  private volatile boolean ended;

  private final boolean mayWait;

  /** What a lookup answers, whatever its key, so that a decorator gets to see a shared value. */
  private @Nullable Object answer;

  /** Takes whether a lookup may block, waiting for another instance's load. */
  Misses(boolean mayWait) {
    this.mayWait = mayWait;
  }

  static Misses answeredBy(Object stored) {
    Misses none = new Misses(false);
    none.answer = stored;
    return none;
  }

  @Nullable Object answer() {
    return answer;
  }

  static @Nullable Misses current() {
    return CURRENT.get();
  }

  static void setCurrent(@Nullable Misses misses) {
    CURRENT.set(misses);
  }

  /** Runs the action with these misses, or none, as the thread's current ones. */
  static <T extends @Nullable Object> T during(@Nullable Misses misses, Supplier<T> action) {
    Misses outer = CURRENT.get();
    CURRENT.set(misses);
    try {
      return action.get();
    } finally {
      CURRENT.set(outer);
    }
  }

  /** Notes a miss. Returns the stored value if the cache is shared and another instance has it. */
  @Nullable Object lookUp(SpringCache cache, Object key) {
    Miss miss = add(cache, key);
    return miss != null && mayWait && !cache.mayBeRefreshing(key) ? miss.pending().lookUp() : null;
  }

  /** Returns the new miss, or null if the key has missed before. */
  @Nullable Miss add(SpringCache cache, Object key) {
    if (find(cache, key) != null) {
      return null;
    }
    Miss miss = Miss.begin(cache, key);
    misses.add(miss);
    return miss;
  }

  /** Returns the first miss that other instances can answer. */
  @Nullable Miss shared() {
    for (Miss miss : misses) {
      if (miss.isShared()) {
        return miss;
      }
    }
    return null;
  }

  Misses renewed() {
    Misses again = new Misses(mayWait);
    misses.forEach(miss -> again.misses.add(miss.renewed()));
    return again;
  }

  /** Stores the value as a fill and returns true, if the key missed in that cache. */
  boolean fill(SpringCache cache, Object key, @Nullable Object value) {
    Miss miss = find(cache, key);
    if (miss != null) {
      miss.fill(value);
    }
    return miss != null;
  }

  private @Nullable Miss find(SpringCache cache, Object key) {
    for (Miss miss : misses) {
      if (miss.cache() == cache && miss.key().equals(key)) {
        return miss;
      }
    }
    return null;
  }

  /** Comes just before a put that may pass through a decorator. */
  void expectPut() {
    mayBeDeferred = Transaction.SUPPORTED && !misses.isEmpty() && DeferredPut.open(this);
  }

  /** Comes once no further put will be made. Later calls do nothing. */
  void end() {
    if (ended) {
      return;
    }
    ended = true;
    if (mayBeDeferred) {
      DeferredPut.close(this);
    } else {
      abandon();
    }
  }

  boolean hasEnded() {
    return ended;
  }

  /** Gives up the fills that were not used. */
  void abandon() {
    misses.forEach(Miss::abandon);
  }
}
