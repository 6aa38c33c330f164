package dev.latchkey.internal.tasks;

import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicInteger;

/** The threads that all caches share. They are daemons, start on first need and end when idle. */
public final class Threads {
  private static final long IDLE_SECONDS = 2;
  private static final AtomicInteger COUNT = new AtomicInteger();

  /** Unbounded, because loaders block and wait for each other; callers limit what they submit. */
  private static final Executor WORKERS =
      new ThreadPoolExecutor(
          0,
          Integer.MAX_VALUE,
          IDLE_SECONDS,
          SECONDS,
          new SynchronousQueue<>(),
          task -> create("worker", task));

  private static final ScheduledThreadPoolExecutor TIMER =
      new ScheduledThreadPoolExecutor(1, task -> create("timer", task));

  static {
    TIMER.setRemoveOnCancelPolicy(true);
    TIMER.setKeepAliveTime(IDLE_SECONDS, SECONDS);
    TIMER.allowCoreThreadTimeOut(true);
  }

  private Threads() {}

  /** Returns the default executor. */
  public static Executor workers() {
    return WORKERS;
  }

  /** Runs the task on a worker after a delay, so that a slow one holds up no other timeout. */
  public static Future<?> after(long nanos, Runnable task) {
    return TIMER.schedule(() -> handOff(task), nanos, NANOSECONDS);
  }

  /** Runs the task on a worker, or here if no thread can be had. */
  public static void handOff(Runnable task) {
    try {
      WORKERS.execute(task);
    } catch (OutOfMemoryError noThread) {
      task.run();
    }
  }

  /** Creates a thread that inherits nothing from whichever caller happened to need it first. */
  static Thread create(String role, Runnable task) {
    Thread thread =
        new Thread(null, task, "latchkey-" + role + "-" + COUNT.incrementAndGet(), 0, false);
    thread.setDaemon(true);
    thread.setContextClassLoader(Threads.class.getClassLoader());
    return thread;
  }
}
