package dev.latchkey.lock;

import dev.latchkey.internal.Handles;
import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.Limit;
import dev.latchkey.internal.parking.MultiLock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * The mutex of one key of a {@link KeyedLock}. Every hold and every wait pins it, so all threads
 * that use a key at the same time have the same one.
 */
final class KeyMutex<K> extends Pinned {
  private static final VarHandle RANK = Handles.find(MethodHandles.lookup(), "rank", long.class);
  private static final AtomicLong LAST_RANK = new AtomicLong();

  final K key;
  final KeyTable.Inflated<K> slot;
  final Mutex mutex;

  // The guard of the hold that the mutex was born with, if any. Set before this is published.
  @Nullable Guard thinGuard;

  // Guarded by the mutex. A guard made before the latest releaseAll has nothing left to release.
  int revocations;

  private volatile long rank;

  KeyMutex(K key, KeyTable.Inflated<K> slot, Mutex mutex) {
    this.key = key;
    this.slot = slot;
    this.mutex = mutex;
  }

  /** Takes the mutex, or throws as {@link Wait} describes, naming the key. */
  void lock(Wait wait) {
    GiveUp reason = mutex.take(wait);
    if (reason != null) {
      throw Wait.failure(reason, toString());
    }
  }

  /**
   * Releases a hold that was taken at that count of revocations. Returns whether it was still there
   * to release, in which case the caller must remove its pin.
   */
  boolean unlockUnlessRevoked(int revocationsThen) {
    boolean held = mutex.isHeldByCurrentThread() && revocations == revocationsThen;
    if (held) {
      mutex.unlock();
    }
    return held;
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
    return "key " + GiveUp.describe(key) + " held by " + mutex.describeHolder();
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
      entry.lock(wait.remainingOf(limit));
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
