package dev.latchkey.internal.parking;

import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Numbers and names threads. A lock that records its holder as a number avoids the garbage
 * collector's write barrier, which costs a fence when the lock is old.
 *
 * <p>{@code Thread.getId()} can be overridden to return anything, so a thread whose class does that
 * is given a substitute from a range that the JVM's own ids never reach.
 */
public final class ThreadIds {
  private static final AtomicLong LAST_SUBSTITUTE = new AtomicLong(1L << 60);
  private static final ThreadLocal<Long> SUBSTITUTE =
      ThreadLocal.withInitial(LAST_SUBSTITUTE::incrementAndGet);

  private static final ClassValue<Boolean> INHERITS_GET_ID =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          try {
            return type.getMethod("getId").getDeclaringClass() == Thread.class;
          } catch (NoSuchMethodException | LinkageError | SecurityException unknown) {
            return false;
          }
        }
      };

  private ThreadIds() {}

  /** Returns a number in (0, 2^61) that no other live thread has. */
  public static long currentId() {
    Thread thread = Thread.currentThread();
    return hasTrueId(thread) ? thread.getId() : SUBSTITUTE.get();
  }

  private static boolean hasTrueId(Thread thread) {
    return thread.getClass() == Thread.class || INHERITS_GET_ID.get(thread.getClass());
  }

  /** Names a lock's holder for a message; null stands for none. */
  public static String describe(@Nullable Thread thread) {
    if (thread == null) {
      return "no thread";
    }
    String name = thread.getName();
    return name.isEmpty() ? thread.toString() : "thread \"" + name + "\"";
  }

  /**
   * Names the thread with a {@link #currentId}; zero stands for none. Searches all platform
   * threads, and falls back on the number for one that is virtual or has ended.
   */
  public static String describe(long id) {
    if (id == 0) {
      return describe(null);
    }
    ThreadGroup root = Thread.currentThread().getThreadGroup();
    while (root.getParent() != null) {
      root = root.getParent();
    }
    Thread[] threads = new Thread[2 * root.activeCount() + 1];
    int count = root.enumerate(threads);
    for (int i = 0; i < count; i++) {
      if (hasTrueId(threads[i]) && threads[i].getId() == id) {
        return describe(threads[i]);
      }
    }
    return "thread #" + id;
  }
}
