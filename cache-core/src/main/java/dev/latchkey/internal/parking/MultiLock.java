package dev.latchkey.internal.parking;

import java.util.List;

/**
 * Takes several locks, so that the ones taken so far never cause a deadlock.
 *
 * <p>Callers that go in one order cannot wait for each other in a circle, but a thread that already
 * held a lock is not in that order. So a wait made with locks in hand is limited; after it we put
 * them down, wait for the obstacle empty-handed, and start again. The limit doubles, so that a
 * caller with many busy locks gets through in the end.
 *
 * @param <T> what names a lock
 */
public abstract class MultiLock<T> {
  /** What a call that gives up between two rounds was waiting for. */
  protected static final String ALL_FREE = "several keys to be free together";

  /** The first limit. Longer than a waiter is overtaken on a mutex that is merely busy. */
  private static final long FIRST_PATIENCE_NANOS = 2_000_000;

  /** Takes a lock if that needs no waiting. */
  protected abstract boolean tryLock(T lock);

  /** Takes a lock, or returns false after that time or when the whole call is over. */
  protected abstract boolean lockWithin(T lock, long nanos);

  /** Takes a lock while no other is in hand, or throws when the whole call is over. */
  protected abstract void lockAlone(T lock);

  /** Gives one hold back. */
  protected abstract void unlock(T lock);

  /** Throws if the whole call is over. */
  protected abstract void throwIfOver();

  /**
   * Returns with one new hold for each element, or throws with none.
   *
   * @param ordered the locks, in an order that all callers agree on
   */
  public final void lockAll(List<T> ordered) {
    long patience = FIRST_PATIENCE_NANOS;
    while (true) {
      T obstacle = null;
      int locked = 0;
      try {
        for (T lock : ordered) {
          if (!tryLock(lock)) {
            if (locked == 0) {
              lockAlone(lock);
            } else if (!lockWithin(lock, patience)) {
              obstacle = lock;
              break;
            }
          }
          locked++;
        }
      } finally {
        for (int i = 0; locked < ordered.size() && i < locked; i++) {
          unlock(ordered.get(i));
        }
      }
      if (obstacle == null) {
        return;
      }
      lockAlone(obstacle);
      unlock(obstacle);
      throwIfOver();
      patience += Math.min(patience, Long.MAX_VALUE - patience);
    }
  }
}
