package dev.latchkey.lock;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.MultiLock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The mutex of one key of a {@link KeyedLock}, alive for as long as it is pinned.
 *
 * <p>It is born with one pin. At zero it is dead for good, and whoever finds it so removes it from
 * the map. All threads that use a key at the same time therefore have the same entry.
 */
final class KeyMutex<K> {
  private static final VarHandle PINS = Handles.find(MethodHandles.lookup(), "pins", int.class);
  private static final VarHandle RANK = Handles.find(MethodHandles.lookup(), "rank", long.class);
  private static final AtomicLong LAST_RANK = new AtomicLong();

  final K key;
  final Mutex mutex = new Mutex();

  // Guarded by the mutex. A guard made before the latest releaseAll has nothing left to release.
  int revocations;

  private volatile int pins;
  private volatile long rank;

  KeyMutex(K key) {
    this.key = key;
    // Published by the insertion into the map.
    PINS.set(this, 1);
  }

  /** Takes the mutex, or throws as {@link Wait} describes, naming the key. */
  void lock(Wait wait) {
    GiveUp reason = mutex.take(wait);
    if (reason != null) {
      throw Wait.failure(reason, toString());
    }
  }

  /** Adds a pin, unless the entry is dead. */
  boolean tryPin() {
    for (int seen = pins; seen > 0; seen = pins) {
      if (PINS.compareAndSet(this, seen, seen + 1)) {
        return true;
      }
    }
    return false;
  }

  /** Removes pins, and returns whether they were the last. */
  boolean unpin(int count) {
    return (int) PINS.getAndAdd(this, -count) == count;
  }

  /** Returns this entry's place in the locking order: unique, and fixed on first use. */
  long rank() {
    if (rank == 0) {
      RANK.compareAndSet(this, 0L, LAST_RANK.incrementAndGet());
    }
    return rank;
  }

  @Override
  public String toString() {
    return "key " + key + " held by " + mutex.describeHolder();
  }

  /** One call's locking of several keys, within one wait. */
  static final class Several<K> extends MultiLock<KeyMutex<K>> {
    private final Wait wait;
    private final Limit limit;

    Several(Wait wait) {
      this.wait = wait;
      this.limit = Wait.start(wait);
    }

    @Override
    protected boolean tryLock(KeyMutex<K> entry) {
      return entry.mutex.tryLock();
    }

    @Override
    protected boolean lockWithin(KeyMutex<K> entry, long nanos) {
      return entry.mutex.take(wait.withTimeout(Math.min(nanos, limit.nanosLeft()))) == null;
    }

    @Override
    protected void lockAlone(KeyMutex<K> entry) {
      entry.lock(limit.isTimed() ? wait.withTimeout(limit.nanosLeft()) : wait);
    }

    @Override
    protected void unlock(KeyMutex<K> entry) {
      entry.mutex.unlock();
    }

    @Override
    protected void throwIfOver() {
      GiveUp reason = limit.check();
      if (reason != null) {
        throw Wait.failure(reason, ALL_FREE);
      }
    }
  }
}
