package dev.latchkey.spring;

import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The methods that one cache is running away from their callers, kept so that closing can stop
 * those that nobody waits for. The others always run, because a bean that is being destroyed may
 * still call a cached method.
 */
final class BackgroundRuns {
  /** Guarded by this. A thread is interrupted only while its run is in here. */
  private final Set<Run> running = new HashSet<>();

  /** Written under this. */
  private volatile boolean closed;

  private static final class Run {
    final Thread thread = Thread.currentThread();
    final BooleanSupplier isUnattended;

    /** Guarded by the {@link BackgroundRuns}. */
    boolean interrupted;

    Run(BooleanSupplier isUnattended) {
      this.isUnattended = isUnattended;
    }
  }

  /**
   * Calls the method on this thread.
   *
   * @throws CancellationException if it is unattended and comes after {@link #close}
   */
  <T extends @Nullable Object> T run(BooleanSupplier isUnattended, Supplier<T> method) {
    Run run = new Run(isUnattended);
    enter(run);
    try {
      return method.get();
    } finally {
      leave(run);
    }
  }

  boolean isClosed() {
    return closed;
  }

  /** Interrupts the unattended runs, and keeps any other from starting. */
  synchronized void close() {
    closed = true;
    for (Run run : running) {
      if (run.isUnattended.getAsBoolean()) {
        run.interrupted = true;
        run.thread.interrupt();
      }
    }
  }

  private synchronized void enter(Run run) {
    if (closed && run.isUnattended.getAsBoolean()) {
      throw new CancellationException("The cache manager is closed");
    }
    running.add(run);
  }

  private synchronized void leave(Run run) {
    running.remove(run);
    if (run.interrupted) {
      Thread.interrupted(); // The thread may belong to a pool that lives on.
    }
  }
}
