package dev.latchkey.internal.tasks;

import java.util.ArrayList;
import java.util.List;

/**
 * Keeps listeners off a thread while it is inside an update. Key locks are reentrant, so a listener
 * that ran there would get past them, and the update would overwrite what it wrote.
 */
public final class Postponed {
  /** Empty outside a scope, so that an idle thread pins no class loader. */
  private static final ThreadLocal<List<Runnable>> TASKS = ThreadLocal.withInitial(ArrayList::new);

  private Postponed() {}

  /** Begins a scope, and returns what to pass to {@link #end}. */
  public static boolean begin() {
    List<Runnable> tasks = TASKS.get();
    return tasks.isEmpty() && tasks.add(() -> {}); // It marks the scope as open.
  }

  /** Keeps the task for the end of this thread's scope, or returns false if it has none. */
  public static boolean offer(Runnable task) {
    List<Runnable> tasks = TASKS.get();
    return !tasks.isEmpty() && tasks.add(task);
  }

  /** Ends a scope, and if it is the outermost runs the tasks that were kept. */
  public static void end(boolean outermost) {
    if (!outermost) {
      return;
    }
    List<Runnable> tasks = TASKS.get();
    if (tasks.size() == 1) {
      tasks.clear();
    } else {
      TASKS.remove();
      tasks.forEach(task -> Deferred.runAll(Deferred.of(task)));
    }
  }
}
