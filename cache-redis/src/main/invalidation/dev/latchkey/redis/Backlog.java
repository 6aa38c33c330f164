package dev.latchkey.redis;

import java.util.ArrayList;
import java.util.List;

/**
 * A bounded queue that never makes a producer wait for its one consumer. When it is full it forgets
 * what it holds and remembers that it did, which the consumer answers by clearing.
 *
 * <p>Every item is either drained, or followed by a drain that says {@code lost}. The monitor is
 * held for a few stores, and the consumer is signalled outside it, by whoever gave an idle backlog
 * something to drain. A consumer that takes its signal before it drains therefore misses none.
 */
final class Backlog<T> {
  /**
   * What a drain found.
   *
   * @param lost whether anything before these items is missing
   */
  record Drained<T>(boolean lost, List<T> items) {}

  private final long capacity;
  private final WakeUp wakeUp;

  // Guarded by this.
  private List<T> items = new ArrayList<>();
  private long weight;
  private boolean lost;

  Backlog(long capacity, WakeUp wakeUp) {
    this.capacity = capacity;
    this.wakeUp = wakeUp;
  }

  /** Adds an item, and returns false if the earlier ones had to be forgotten to make room. */
  boolean add(T item, int itemWeight) {
    boolean wasIdle;
    boolean fits;
    synchronized (this) {
      wasIdle = isIdle();
      fits = weight + itemWeight <= capacity;
      if (!fits) {
        forget();
      }
      items.add(item);
      weight += itemWeight;
    }
    if (wasIdle) {
      wakeUp.signal();
    }
    return fits;
  }

  /** Replaces everything so far by the news that something is missing. */
  void lose() {
    boolean wasIdle;
    synchronized (this) {
      wasIdle = isIdle();
      forget();
    }
    if (wasIdle) {
      wakeUp.signal();
    }
  }

  synchronized Drained<T> drain() {
    if (isIdle()) {
      return new Drained<>(false, List.of());
    }
    var drained = new Drained<>(lost, items);
    items = new ArrayList<>();
    weight = 0;
    lost = false;
    return drained;
  }

  synchronized boolean isIdle() {
    return !lost && items.isEmpty();
  }

  private void forget() {
    items = new ArrayList<>();
    weight = 0;
    lost = true;
  }
}
