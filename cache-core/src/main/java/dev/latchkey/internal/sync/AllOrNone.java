package dev.latchkey.internal.sync;

import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.WaitInterruptedException;
import dev.latchkey.lock.WaitTimeoutException;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Takes the mutexes of several keys, so that the ones taken so far never cause a deadlock.
 *
 * <p>Callers that go in one order cannot wait for each other in a circle, but a thread that already
 * held a key is not in that order. So a wait made with keys in hand is limited; after it we put
 * them down, wait for the obstacle empty-handed, and start again. The limit doubles, so that a
 * caller with many busy keys gets through in the end.
 */
public final class AllOrNone {
  /** The first limit. Longer than a waiter is overtaken on a mutex that is merely busy. */
  private static final long FIRST_PATIENCE_NANOS = 2_000_000;

  private AllOrNone() {}

  /**
   * Returns with one new hold for each element, or throws with none.
   *
   * @param ordered the keys, in an order that all callers agree on
   * @param lockAlone locks one key's mutex within the deadline or throws; it does all the waiting
   *     that has no limit of its own
   */
  public static <T> void lock(
      List<T> ordered, Function<T, Mutex> mutexOf, Deadline deadline, Consumer<T> lockAlone) {
    long patience = FIRST_PATIENCE_NANOS;
    while (true) {
      T obstacle = null;
      int locked = 0;
      try {
        for (T key : ordered) {
          if (!mutexOf.apply(key).tryLock()) {
            if (locked == 0) {
              lockAlone.accept(key);
            } else if (!lockWithin(mutexOf.apply(key), deadline.within(patience))) {
              obstacle = key;
              break;
            }
          }
          locked++;
        }
      } finally {
        for (int i = 0; locked < ordered.size() && i < locked; i++) {
          mutexOf.apply(ordered.get(i)).unlock();
        }
      }
      if (obstacle == null) {
        return;
      }
      lockAlone.accept(obstacle);
      mutexOf.apply(obstacle).unlock();
      throwIfOver(deadline.check());
      patience += Math.min(patience, Long.MAX_VALUE - patience);
    }
  }

  private static boolean lockWithin(Mutex mutex, Deadline limit) {
    try {
      // The guard is not needed: the caller unlocks the mutex itself.
      mutex.acquire(limit.remaining());
      return true;
    } catch (WaitTimeoutException | WaitInterruptedException | CancellationException gaveUp) {
      // If the whole call is over, the empty-handed wait says so, and names the key.
      return false;
    }
  }

  private static void throwIfOver(@Nullable GiveUp reason) {
    if (reason != null) {
      throw reason.toException("several keys to be free together");
    }
  }
}
