package dev.latchkey.internal.store;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.Failures;
import dev.latchkey.internal.Handles;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import dev.latchkey.lock.Mutex;
import java.lang.invoke.MethodHandle;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * The lock of one key, for as long as any thread holds it or waits for it.
 *
 * <p>The mutex orders the lockers. Other writers do not take it unless they find, under the
 * segment's lock, that another thread is the holder. That lock guards all the fields.
 *
 * <p>Eviction, expiry and clearing do not wait for a key's lock, so a value can leave while an
 * update's function is using it. The update therefore <em>borrows</em> the value, which withholds
 * its report until the update ends. The listener thus never disposes of a value that is in use, or
 * that the update goes on to store again.
 */
public final class KeyLock<K, V> implements WaitGraph.Blocker {
  private static final AtomicLong LAST_ORDER = new AtomicLong();

  private static final MethodHandle HELD_MUTEX =
      Handles.constructor(Mutex.class, Thread.class, long.class);

  public final Mutex mutex;
  private final K key;

  /** Holds of the mutex, and threads on their way to one. */
  int pins;

  /** The thread that keeps others out: set after it gets the mutex, cleared before it lets go. */
  @Nullable Thread holder;

  private long order;
  private volatile int revocations;

  @Nullable V borrowed;
  int borrowedWeight;
  @Nullable RemovalCause withheld;

  /** The report that was prepared for that cause. */
  @Nullable Deferred withheldReport;

  KeyLock(K key) {
    this.key = key;
    mutex = new Mutex();
  }

  /** Creates a lock that a thread has pinned and holds. */
  KeyLock(K key, Thread holder, long holderId) {
    this.key = key;
    this.holder = holder;
    pins = 1;
    try {
      mutex = (Mutex) HELD_MUTEX.invokeExact(holder, holderId);
    } catch (Throwable t) {
      throw Failures.rethrow(t);
    }
  }

  /** Returns a number that no other lock has. Several keys are locked in its order. */
  public long order() {
    if (order == 0) {
      order = LAST_ORDER.incrementAndGet();
    }
    return order;
  }

  /** Takes the mutex and returns true, if no other thread wants it. */
  boolean tryHold() {
    boolean free = (pins == 1 || holder == Thread.currentThread()) && mutex.tryLock();
    if (free) {
      hold();
    }
    return free;
  }

  /** Makes the thread that has the mutex keep other writers out. */
  public void hold() {
    holder = Thread.currentThread();
  }

  /** Counts the invalidations that went past the lock, for an update to notice. Needs no lock. */
  public int revocations() {
    return revocations;
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the segment's holder writes it.
  public void revoke() {
    revocations++;
  }

  /** Borrows the key's value and returns true, unless an enclosing update has borrowed one. */
  public boolean borrow(V value, int weight) {
    if (borrowed != null) {
      return false;
    }
    borrowed = value;
    borrowedWeight = weight;
    return true;
  }

  /** Returns whether the value is borrowed, in which case its borrower will report this removal. */
  boolean withhold(@Nullable V value, RemovalCause cause, @Nullable Deferred report) {
    if (value == null || value != borrowed || withheld != null) {
      return false;
    }
    withheld = cause;
    withheldReport = report;
    return true;
  }

  @Override
  public @Nullable Thread worker() {
    return mutex.owner();
  }

  @Override
  public String describe() {
    return "lock of " + key;
  }
}
