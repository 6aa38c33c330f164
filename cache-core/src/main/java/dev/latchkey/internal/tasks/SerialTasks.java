package dev.latchkey.internal.tasks;

import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Runs tasks one at a time on a thread of the library's, so that one which blocks holds only that.
 */
public final class SerialTasks implements Executor {
  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();

  /** Whoever raises it from zero starts the thread, which ends when it has brought it back. */
  private final AtomicInteger unfinished = new AtomicInteger();

  @Override
  public void execute(Runnable task) {
    tasks.add(task);
    if (unfinished.getAndIncrement() == 0) {
      var unused = Threads.after(0, this::work);
    }
  }

  private void work() {
    do {
      Deferred.runAll(Deferred.of(tasks.remove()));
    } while (unfinished.decrementAndGet() > 0);
  }
}
