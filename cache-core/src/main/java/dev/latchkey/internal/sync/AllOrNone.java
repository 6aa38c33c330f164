package dev.latchkey.internal.sync;

import dev.latchkey.internal.parking.GiveUp;
import dev.latchkey.internal.parking.MultiLock;
import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Function;

/** Takes the mutexes of several keys of a cache, in the way that {@link MultiLock} describes. */
public final class AllOrNone<T> extends MultiLock<T> {
  private final Function<T, Mutex> mutexOf;
  private final Deadline deadline;
  private final Consumer<T> lockAlone;

  private AllOrNone(Function<T, Mutex> mutexOf, Deadline deadline, Consumer<T> lockAlone) {
    this.mutexOf = mutexOf;
    this.deadline = deadline;
    this.lockAlone = lockAlone;
  }

  /**
   * Returns with one new hold for each element, or throws with none.
   *
   * @param ordered the keys, in an order that all callers agree on
   * @param lockAlone locks one key's mutex within the deadline or throws; it does all the waiting
   *     that has no limit of its own
   */
  public static <T> void lock(
      List<T> ordered, Function<T, Mutex> mutexOf, Deadline deadline, Consumer<T> lockAlone) {
    new AllOrNone<>(mutexOf, deadline, lockAlone).lockAll(ordered);
  }

  @Override
  protected boolean tryLock(T key) {
    return mutexOf.apply(key).tryLock();
  }

  @Override
  protected boolean lockWithin(T key, long nanos) {
    try {
      // The guard is not needed: the caller unlocks the mutex itself.
      mutexOf.apply(key).acquire(deadline.remainingAtMost(nanos));
      return true;
    } catch (WaitTimeoutException | WaitInterruptedException | CancellationException gaveUp) {
      // If the whole call is over, the empty-handed wait says so, and names the key.
      return false;
    } catch (OutOfMemoryError e) {
      return mutexOf.apply(key).isHeldByCurrentThread(); // If so, only the guard is missing.
    }
  }

  @Override
  protected void lockAlone(T key) {
    lockAlone.accept(key);
  }

  @Override
  protected void unlock(T key) {
    mutexOf.apply(key).unlock();
  }

  @Override
  protected void throwIfOver() {
    GiveUp reason = deadline.check();
    if (reason != null) {
      throw Deadline.failure(reason, ALL_FREE);
    }
  }
}
