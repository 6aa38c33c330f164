package dev.latchkey.internal.tasks;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.internal.Platform;
import java.lang.ref.WeakReference;
import java.security.PrivilegedAction;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The threads that all caches share. They are daemons, start on first need, end when idle, and
 * inherit nothing from whichever caller happened to need them first.
 */
public final class Threads {
  public static final long IDLE_SECONDS = 2;

  /** How soon work is tried again when no thread could be started for it, in nanoseconds. */
  public static final long RETRY_WITHOUT_THREADS = MILLISECONDS.toNanos(100);

  /** The first JDK without access control. */
  private static final int FIRST_JDK_WITHOUT_DOMAINS = 24;

  private static final AtomicInteger COUNT = new AtomicInteger();

  /**
   * These have no limit of their own, because each cache limits what it submits. They are not
   * virtual threads, whose few carriers one cache's busy loaders could keep from all others.
   */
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

  /** The threads and the timer of this class. */
  public static final Platform SYSTEM =
      new Platform() {
        @Override
        public void start(Runnable task) {
          WORKERS.execute(task);
        }

        @Override
        public Future<?> schedule(long nanos, Runnable handOver) {
          return TIMER.schedule(handOver, nanos, NANOSECONDS);
        }
      };

  private Threads() {}

  /** Returns the threads on which all background work runs, unless the user gives an executor. */
  public static Executor workers() {
    return WORKERS;
  }

  /** Submits a task. Unlike some executors' policies, it does not hide that one was shut down. */
  public static void execute(Executor executor, Runnable task) {
    if (isShutDown(executor)) {
      throw new RejectedExecutionException("The cache's executor has been shut down");
    }
    executor.execute(task);
  }

  public static boolean isShutDown(Executor executor) {
    try {
      return executor instanceof ExecutorService service && service.isShutdown();
    } catch (RuntimeException managed) {
      return false; // A container's executor refuses all questions about its life cycle.
    }
  }

  /** Runs the task after a delay, not on the timer's thread, so that it holds up no other. */
  public static Future<?> after(long nanos, Runnable task) {
    return SYSTEM.schedule(nanos, () -> handOff(task));
  }

  /** As {@link #after(long, Runnable)}, unless {@code owner} has been collected by then. */
  public static <T> Future<?> after(long nanos, T owner, Consumer<T> task) {
    WeakReference<T> weak = new WeakReference<>(owner);
    return after(nanos, () -> Optional.ofNullable(weak.get()).ifPresent(task));
  }

  private static void handOff(Runnable task) {
    try {
      WORKERS.execute(task);
    } catch (OutOfMemoryError noThread) {
      var unused = after(RETRY_WITHOUT_THREADS, task);
    }
  }

  /** Runs a task with another thread's context class loader. */
  public static void runWith(@Nullable ClassLoader loader, Runnable task) {
    ClassLoader own = swapClassLoader(loader);
    try {
      task.run();
    } finally {
      swapClassLoader(own);
    }
  }

  /** Sets this thread's context class loader, and returns the one before. */
  public static @Nullable ClassLoader swapClassLoader(@Nullable ClassLoader loader) {
    Thread thread = Thread.currentThread();
    ClassLoader before = thread.getContextClassLoader();
    try {
      if (before != loader) {
        thread.setContextClassLoader(loader);
      }
    } catch (SecurityException fixed) {
      // Some of the JDK's own threads allow no other. The work goes on with theirs.
    }
    return before;
  }

  /** Privileged, because up to JDK 23 a thread keeps the class loaders of its creator's stack. */
  @SuppressWarnings({"removal", "ThreadPriorityCheck"})
  public static Thread create(String role, Runnable task) {
    ThreadGroup group = Thread.currentThread().getThreadGroup();
    while (group.getParent() != null) {
      group = group.getParent();
    }
    ThreadGroup root = group;
    String name = "latchkey-" + role + "-" + COUNT.incrementAndGet();
    PrivilegedAction<Thread> creation = () -> new Thread(root, task, name, 0, false);
    Thread thread =
        Runtime.version().feature() < FIRST_JDK_WITHOUT_DOMAINS
            ? java.security.AccessController.doPrivileged(creation)
            : creation.run();
    thread.setDaemon(true);
    thread.setPriority(Thread.NORM_PRIORITY);
    thread.setContextClassLoader(Threads.class.getClassLoader());
    return thread;
  }
}
