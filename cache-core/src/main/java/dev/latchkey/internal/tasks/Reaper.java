package dev.latchkey.internal.tasks;

import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.Log;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Cleans up after objects that were never closed. It differs from {@link java.lang.ref.Cleaner} in
 * that its thread ends when there is nothing to watch.
 */
public final class Reaper {
  /** A clean-up that is waiting for its object to be collected. */
  public static final class Watch extends PhantomReference<Object> {
    private final Runnable action;

    private Watch(Object object, Runnable action) {
      super(object, QUEUE);
      this.action = action;
    }

    /** Returns true, and drops the action, unless that has been run or dropped already. */
    public boolean cancel(Object watched) {
      try {
        return WATCHES.remove(this);
      } finally {
        Reference.reachabilityFence(watched); // Or it could be collected while it is being closed.
      }
    }
  }

  private static final ReferenceQueue<Object> QUEUE = new ReferenceQueue<>();
  private static final Set<Watch> WATCHES = ConcurrentHashMap.newKeySet();
  private static final AtomicBoolean RUNNING = new AtomicBoolean();

  private Reaper() {}

  /** Runs the action once the object is collected. The action must not refer to the object. */
  public static Watch watch(Object object, Runnable action) {
    Watch watch = new Watch(object, action);
    WATCHES.add(watch);
    // We add and then read the flag; the thread clears the flag and then looks for watches.
    if (!RUNNING.get() && RUNNING.compareAndSet(false, true)) {
      try {
        Threads.create("reaper", Reaper::work).start();
      } catch (OutOfMemoryError noThread) {
        RUNNING.set(false); // The next watch tries again.
      }
    }
    return watch;
  }

  private static void work() {
    do {
      while (reapOne() || !WATCHES.isEmpty()) {}
      RUNNING.set(false);
    } while (!WATCHES.isEmpty() && RUNNING.compareAndSet(false, true));
  }

  private static boolean reapOne() {
    try {
      Reference<?> collected = QUEUE.remove(SECONDS.toMillis(Threads.IDLE_SECONDS));
      if (collected instanceof Watch watch && WATCHES.remove(watch)) {
        watch.action.run();
      }
      return collected != null;
    } catch (Throwable t) {
      Log.warn("Cleaning up after a forgotten object failed", t);
      return true;
    }
  }
}
