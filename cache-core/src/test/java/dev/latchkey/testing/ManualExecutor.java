package dev.latchkey.testing;

import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;

/** An executor that runs nothing until told to. */
public final class ManualExecutor implements Executor {
  public final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
  private final AtomicInteger fromCallers = new AtomicInteger();

  @Override
  public void execute(Runnable task) {
    if (!Thread.currentThread().getName().startsWith("latchkey-")) {
      fromCallers.incrementAndGet();
    }
    tasks.add(task);
  }

  /**
   * Returns how many tasks it has been given, apart from those of the library's own threads. These
   * add some whenever a task has not started for two seconds, which a slow machine can bring about.
   */
  public int submitted() {
    return fromCallers.get();
  }

  public void runAll() {
    for (Runnable task = tasks.poll(); task != null; task = tasks.poll()) {
      task.run();
    }
  }
}
