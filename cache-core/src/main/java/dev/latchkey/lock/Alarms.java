package dev.latchkey.lock;

import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * Times out waits that have no thread. Its one daemon thread starts on first need and ends when
 * idle. {@code CompletableFuture.orTimeout} would keep a thread for good, or use the common pool.
 */
final class Alarms {
  private static final long IDLE_SECONDS = 5;

  private static final ScheduledThreadPoolExecutor TIMER =
      new ScheduledThreadPoolExecutor(1, Alarms::newThread);

  static {
    TIMER.setRemoveOnCancelPolicy(true);
    TIMER.setKeepAliveTime(IDLE_SECONDS, TimeUnit.SECONDS);
    TIMER.allowCoreThreadTimeOut(true);
  }

  private Alarms() {}

  static Future<?> after(long nanos, Runnable action) {
    return TIMER.schedule(action, nanos, TimeUnit.NANOSECONDS);
  }

  private static Thread newThread(Runnable work) {
    Thread thread = new Thread(null, work, "latchkey-lock-timeouts", 0, false);
    thread.setDaemon(true);
    thread.setContextClassLoader(Alarms.class.getClassLoader());
    return thread;
  }
}
