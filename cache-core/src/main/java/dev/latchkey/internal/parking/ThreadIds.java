package dev.latchkey.internal.parking;

import dev.latchkey.internal.Failures;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Numbers and names threads. A lock that records its holder as a number avoids the garbage
 * collector's write barrier, which costs a fence when the lock is old.
 *
 * <p>From JDK 19 the number is {@code Thread.threadId()}, which is final. Before that there is only
 * {@code getId()}, which can be overridden to return anything, so a thread whose class does that is
 * given a substitute from a range that the JVM's own ids never reach.
 */
public final class ThreadIds {
  /** Null before JDK 19. A constant, so the JIT inlines the call or removes it. */
  private static final @Nullable MethodHandle THREAD_ID = findThreadId();

  // The first few subclasses that were found to inherit getId, since comparing with them is quicker
  // than a ClassValue. Written without a lock: a class whose write is lost is only slower.
  private static final @Nullable Class<?>[] KNOWN = new Class<?>[8];

  private static final AtomicLong LAST_SUBSTITUTE = new AtomicLong(1L << 60);
  private static final ThreadLocal<Long> SUBSTITUTE =
      ThreadLocal.withInitial(LAST_SUBSTITUTE::incrementAndGet);

  private static final ClassValue<Boolean> INHERITS_GET_ID =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          try {
            boolean inherits = type.getMethod("getId").getDeclaringClass() == Thread.class;
            if (inherits) {
              remember(type);
            }
            return inherits;
          } catch (NoSuchMethodException | LinkageError | SecurityException unknown) {
            return false;
          }
        }
      };

  private ThreadIds() {}

  /** Returns a number in (0, 2^61) that no other live thread has. */
  public static long currentId() {
    Thread thread = Thread.currentThread();
    return hasTrueId(thread) ? trueId(thread) : SUBSTITUTE.get();
  }

  private static long trueId(Thread thread) {
    if (THREAD_ID == null) {
      return thread.getId();
    }
    try {
      return (long) THREAD_ID.invokeExact(thread);
    } catch (Throwable failure) {
      throw Failures.rethrow(failure);
    }
  }

  private static boolean hasTrueId(Thread thread) {
    Class<?> type = thread.getClass();
    return THREAD_ID != null
        || type == Thread.class
        || type == KNOWN[0]
        || type == KNOWN[1]
        || inheritsGetId(type);
  }

  private static boolean inheritsGetId(Class<?> type) {
    for (int i = 2; i < KNOWN.length; i++) {
      if (KNOWN[i] == type) {
        return true;
      }
    }
    return INHERITS_GET_ID.get(type);
  }

  /** Adds a class to KNOWN, unless that could keep it from being unloaded. */
  private static void remember(Class<?> type) {
    ClassLoader loader = ThreadIds.class.getClassLoader();
    while (loader != null && loader != type.getClassLoader()) {
      loader = loader.getParent();
    }
    if (loader != type.getClassLoader() || type.isHidden()) {
      return;
    }
    for (int i = 0; i < KNOWN.length; i++) {
      if (KNOWN[i] == null || KNOWN[i] == type) {
        KNOWN[i] = type;
        return;
      }
    }
  }

  private static @Nullable MethodHandle findThreadId() {
    try {
      return MethodHandles.publicLookup()
          .findVirtual(Thread.class, "threadId", MethodType.methodType(long.class));
    } catch (ReflectiveOperationException olderJdk) {
      return null;
    }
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
      if (hasTrueId(threads[i]) && trueId(threads[i]) == id) {
        return describe(threads[i]);
      }
    }
    return "thread #" + id;
  }
}
