package dev.latchkey.spring;

import java.lang.reflect.Method;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.core.env.Environment;

/**
 * Follows {@code spring.threads.virtual.enabled}. Spring's own executor would not do: its threads
 * inherit their creator's thread-locals, and one task may run the refreshes of many callers.
 */
final class VirtualThreads {
  private static final int FIRST_JAVA = 21;

  private VirtualThreads() {}

  /** Returns null unless the property is on and this Java has them, as Boot decides it. */
  static @Nullable Executor executorFor(Environment environment) {
    if (Runtime.version().feature() < FIRST_JAVA
        || !Binder.get(environment)
            .bind("spring.threads.virtual.enabled", Boolean.class)
            .orElse(false)) {
      return null;
    }
    ThreadFactory threads = factory();
    return task -> threads.newThread(task).start();
  }

  /** By reflection, since this jar is compiled for Java 17. */
  private static ThreadFactory factory() {
    try {
      Method ofVirtual = Thread.class.getMethod("ofVirtual");
      Class<?> type = ofVirtual.getReturnType();
      Object builder = ofVirtual.invoke(null);
      type.getMethod("name", String.class, long.class).invoke(builder, "latchkey-worker-", 1L);
      type.getMethod("inheritInheritableThreadLocals", boolean.class).invoke(builder, false);
      return (ThreadFactory) type.getMethod("factory").invoke(builder);
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException("Cannot create virtual threads", e);
    }
  }
}
