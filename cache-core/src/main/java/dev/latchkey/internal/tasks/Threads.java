package dev.latchkey.internal.tasks;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.lang.ref.WeakReference;
import java.security.PrivilegedAction;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The threads that all caches share. They are daemons, start on first need, end when idle, and
 * inherit nothing from whichever caller happened to need them first.
 */
public final class Threads {
  public static final long IDLE_SECONDS = 2;

  /** Timeouts that are handled at once. Each may run callbacks, which may block. */
  private static final int MAX_HANDLERS = 32;

  /** The first JDK on which a virtual thread that blocks inside a monitor frees its carrier. */
  private static final int FIRST_UNPINNED_JDK = 24;

  private static final AtomicInteger COUNT = new AtomicInteger();

  /** These have no limit of their own, because each cache limits what it submits. */
  private static final Executor WORKERS = pool(Integer.MAX_VALUE);

  private static final Executor LOADERS = virtualOr(WORKERS);

  private static final ThreadPoolExecutor HANDLERS = pool(MAX_HANDLERS);
  private static final ScheduledThreadPoolExecutor TIMER =
      new ScheduledThreadPoolExecutor(1, task -> create("timer", task));

  static {
    TIMER.setRemoveOnCancelPolicy(true);
    TIMER.setKeepAliveTime(IDLE_SECONDS, SECONDS);
    TIMER.allowCoreThreadTimeOut(true);
  }

  private Threads() {}

  private static ThreadPoolExecutor pool(int limit) {
    return new ThreadPoolExecutor(
        0, limit, IDLE_SECONDS, SECONDS, new SynchronousQueue<>(), task -> create("worker", task));
  }

  /** By reflection, since the library is compiled for a JDK that has no virtual threads. */
  private static Executor virtualOr(Executor fallback) {
    if (Runtime.version().feature() < FIRST_UNPINNED_JDK) {
      return fallback;
    }
    try {
      var ofVirtual = Thread.class.getMethod("ofVirtual");
      Class<?> type = ofVirtual.getReturnType();
      Object builder = ofVirtual.invoke(null);
      type.getMethod("name", String.class, long.class).invoke(builder, "latchkey-worker-v", 1L);
      type.getMethod("inheritInheritableThreadLocals", boolean.class).invoke(builder, false);
      ThreadFactory factory = (ThreadFactory) type.getMethod("factory").invoke(builder);
      return task -> factory.newThread(task).start();
    } catch (ReflectiveOperationException | RuntimeException restricted) {
      return fallback;
    }
  }

  /** Returns the default executor for work that computes, or that lasts. */
  public static Executor workers() {
    return WORKERS;
  }

  /**
   * Returns the default executor for loaders, which mostly wait. It uses virtual threads if it can.
   */
  public static Executor loaders() {
    return LOADERS;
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
    return TIMER.schedule(() -> handOff(task), nanos, NANOSECONDS);
  }

  /** As {@link #after(long, Runnable)}, unless {@code owner} has been collected by then. */
  public static <T> Future<?> after(long nanos, T owner, Consumer<T> task) {
    WeakReference<T> weak = new WeakReference<>(owner);
    return after(nanos, () -> Optional.ofNullable(weak.get()).ifPresent(task));
  }

  /** While all handlers are busy, the timer waits, and later timeouts with it. */
  private static void handOff(Runnable task) {
    while (true) {
      try {
        HANDLERS.execute(task);
        return;
      } catch (RejectedExecutionException allBusy) {
        LockSupport.parkNanos(MILLISECONDS.toNanos(1));
      } catch (OutOfMemoryError noThread) {
        task.run();
        return;
      }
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
        Runtime.version().feature() < FIRST_UNPINNED_JDK
            ? java.security.AccessController.doPrivileged(creation)
            : creation.run();
    thread.setDaemon(true);
    thread.setPriority(Thread.NORM_PRIORITY);
    thread.setContextClassLoader(Threads.class.getClassLoader());
    return thread;
  }
}
