package dev.latchkey.internal.tasks;

import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.Log;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Logs a kind of failure that can repeat with every call: the first at once, with its stack trace,
 * and then one record for each ten seconds in which there were more, with their count.
 */
public final class SparseLog {
  private static final long INTERVAL_SECONDS = 10;
  private static final long QUIET = -1;

  /** The failures since the last record, or QUIET if the next is to be logged at once. */
  private final AtomicLong unlogged = new AtomicLong(QUIET);

  private volatile @Nullable Runnable latest;

  /** Never throws, and is called under no lock. */
  public void warn(String message, Throwable cause) {
    try {
      record(message, cause);
    } catch (VirtualMachineError noRoom) {
      // Whoever logs has more to do, such as waking the callers of a load.
    }
  }

  private void record(String message, Throwable cause) {
    if (unlogged.getAndIncrement() == QUIET) {
      Log.warn(message, cause);
      summariseLater();
    } else {
      latest =
          () ->
              Log.warn(
                  message
                      + " ("
                      + unlogged.getAndSet(0)
                      + " such failures in "
                      + INTERVAL_SECONDS
                      + " s)",
                  cause);
    }
  }

  private void summariseLater() {
    try {
      var unused = Threads.after(SECONDS.toNanos(INTERVAL_SECONDS), this, SparseLog::summarise);
    } catch (Throwable noTimer) {
      unlogged.set(QUIET);
    }
  }

  /** Ends an interval. */
  void summarise() {
    Runnable record = latest;
    latest = null;
    if (!unlogged.compareAndSet(0, QUIET)) {
      if (record == null) {
        unlogged.set(QUIET); // The only failure is still being noted; do not wait for it for ever.
        return;
      }
      record.run();
      summariseLater();
    }
  }
}
